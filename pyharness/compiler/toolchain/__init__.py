"""Finding, installing and running OpenModelica's compiler, omc, and the C build that it starts."""
