"""Impedance-based analysis of a device against the rest of its network, in the dq frame.

Modules:
    immittance: `admittance` and `impedance` from the linear model, and their result `Immittance`.
    injection: `measure_admittance`, which injects sines in a run, as a laboratory would.
    nyquist: `nyquist`, the generalized Nyquist criterion and its margins.
    passivity: `passivity`, the bands in which an admittance or an impedance is not passive.
    cut: Splits the linearized network into the device and the rest.
    contour: Follows a loop gain along the Nyquist contour, and counts encirclements.
    samples: Interpolates a measured admittance along that contour.
    rig: Builds the test circuit in which a device is measured.
    admittance_file: Reads a measured admittance from a file.
"""
