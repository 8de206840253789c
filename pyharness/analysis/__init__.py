"""The analyses of a steady state, a linear model or a run.

Folders:
    modal: Eigenvalues, participation factors and sensitivities.
    sweeps: Root loci, stability limits and stability maps over parameters.
    impedance: dq admittances and impedances, the Nyquist criterion and passivity.
    reduction: Smaller linear models for a band of frequencies, and their errors.
    faults: Waveforms, ride-through verdicts and critical clearing times.
    metrics: The numbers that a batch keeps of each sample.
"""
