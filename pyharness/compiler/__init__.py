"""From Modelica source to declarations and cached FMUs."""
