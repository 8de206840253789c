"""FMU instances joined into one sparse DAE, and its steady state, runs and linearization."""
