"""FMUs that other tools made, read without running any of their code.

- `archive` checks an FMU's zip file, and unpacks it into the cache.
- `description` turns its model description into a `ForeignModel`, which a case uses like a Modelica
  model, and maps its variables to an electrical port.
- `scalars` lists its variables with their arrays spread out, and `fmu_parameters` declares those
  that a user can set.
"""
