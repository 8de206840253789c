"""The analysis of runs with faults.

Modules:
    waveform: `waveform`, the rms values, harmonics and symmetrical components of three phases.
    ride_through: `ride_through`, a verdict on each inverter and phase of an abc case.
    clearing_time: `critical_clearing_time`, the longest fault that the sources survive.
"""
