"""Smaller linear models for a band of frequencies, with their measured errors.

Modules:
    driver: `reduce`, which checks its arguments and calls one of the two methods.
    residualization: Chooses the states to keep, and makes the others follow them at once.
    balancing: Splits off the band's modes, and reduces the rest in balanced coordinates.
    reference: The modes and the response of the full model, from the case's sparse equations.
    response: That response, at frequencies that resolve every resonance.
    accuracy: The errors of a smaller model against those, and its warnings.
    spectrum: Eigenvalues of a stiff matrix, and the pairing of two sets of them.
    result: `ReducedModel`.
"""
