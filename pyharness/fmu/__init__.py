"""Loading FMUs into this process, and calling their instances through one interface.

`compiled` finds the FMU for a device, `component` maps a model's names to the FMU's, and
`instance` holds the live instances. `imported` does the same for other tools' FMUs.
`output_capture`, `crash_guard` and `thread_keys` keep an FMU from harming the process.
"""
