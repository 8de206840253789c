"""Making a case from a pandapower network. pandapower itself is not needed."""
