"""Writes a case as one Modelica model or one FMU, for other tools.

Modules:
    export: `export`, which writes or compiles the file, and its result `Exported`.
    modelica: Translates a case and a scenario into Modelica source.
    timeline: Turns a scenario's events into stages, and values into expressions of time.
    switches: The switches that connect and disconnect devices.
    copies: Local copies of classes, in which parameters may vary.
    diagram: The positions of icons and connection lines.
    names: Valid and unique Modelica identifiers.
"""
