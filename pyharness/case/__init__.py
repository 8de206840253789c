"""Cases: what a user describes, checked and ready to compute. There are no numerics here.

- `case` has the public `Case`, `load` and `from_dict`.
- `description` has the content of a case, and finds and changes its values by name.
- `capabilities` says which analyses a case allows, and why not.
- `system`, `device` and `controller` are the `[system]` table, a device and a sampled controller.
  `controller_targets` finds the settings that a controller writes.
- `parameters` resolves a device's values: defaults, per unit, slots and ranges.
- `scenario` has the events of a run, and `schedule` applies them to a case.
- `plan` is a `[batches.NAME]` table.
- `topology` finds the islands and their reference sources.
- `units`, `patterns` and `entries` read quantities, names with wildcards, and TOML values.
- `file` reads and writes case files, and `importers` converts other tools' networks.
"""
