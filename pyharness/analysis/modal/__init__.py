"""Modal analysis: the eigenvalues of a case, and what takes part in them or moves them.

Modules:
    modes: `modes`, which finds all eigenvalues from a dense matrix, and its result `Modes`.
    search: `search_modes`, which finds the least damped slow modes of a large case.
    covering: Chooses the shifts of that search, and keeps account of the region that it covered.
    arnoldi: The eigenvalues around one shift, and the bound that rules out others there.
    participation: `participation`, the participation factors and the shape of one mode.
    sensitivity: `sensitivity`, the derivatives of one eigenvalue by parameters.
    subsystem: Scaled sparse descriptor systems, and inverse iteration on them.
    stated_resistors: Recognizes the artificial modes of the node resistors that a case states.
    drawn: Does the same for a system that was drawn in Modelica and is one FMU.
"""
