"""Importers that make a case from another tool's network. There is one, for pandapower."""
