"""The analysis of runs with faults.

Modules:
    waveform: `waveform`, the rms values, harmonics and symmetrical components of three phases.
    ride_through: `ride_through`, a verdict on each inverter, in the words of `verdicts`. It judges
        an abc case `by_phase`, and a dq case `by_device`.
    clearing_time: `critical_clearing_time`, the longest fault that the sources survive.
"""
