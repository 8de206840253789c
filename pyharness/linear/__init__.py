"""The linear model of a case at its steady state.

Modules:
    state_space: `linearize` and its result `Linear`, the dense matrices A, B, C and D.
    descriptor: The sparse linearized DAE (`Pencil`) that the dense model and the modes come from.
    device_model: One device by itself: its inputs, its outputs and its matrices.
    named_matrices: A, B, C and D of which any part can be picked by name.
    constraints: The states that Kirchhoff's laws make dependent on other states.
    periodic: The map over one period, of a case with clocks.
    matrices: The data of a `Linear`, without its methods.
    responses: Step responses and frequency responses.
    saving: Export to NumPy, MATLAB and python-control.
"""
