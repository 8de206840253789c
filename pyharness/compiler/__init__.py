"""From Modelica source to declarations and cached FMUs.

- `model` reads what a Modelica class declares, and what the engine may assume about it.
- `imported` reads the same from an FMU that another tool made.
- `build` compiles a model into a Model Exchange FMU.
- `equations` reads a compiled model's sorted equations.
- `generation` turns those into C.
- `toolchain` finds or installs OpenModelica (omc), and runs it.
- `cache` keeps the results on disk, and `wheel` supplies those that come with the package.
"""
