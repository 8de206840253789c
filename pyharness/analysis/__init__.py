"""What can be learnt from a steady state, a linear model or a run."""
