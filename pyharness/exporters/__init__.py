"""A case as one Modelica model or one FMU, for other tools."""
