"""FMUs that other tools made: FMI 2 and FMI 3, for Model Exchange and Co-Simulation.

`loader` loads an FMU's library, and `handle` keeps one instance within FMI's state machine, with
`fmi3` behind it for that version. `cosimulation` steps such an instance. `model_exchange` and
`foreign_instance` make one a device, with `port` and `hidden_memory`. `values` gives
either kind the values of a case.
"""
