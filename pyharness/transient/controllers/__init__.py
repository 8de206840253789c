"""Sampled controllers in a run.

`source` offers them to the run loop. `sampler` keeps their clocks and signals, and `programs` calls
their code.
"""
