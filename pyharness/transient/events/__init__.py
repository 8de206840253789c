"""What can happen in a run. `source` has the protocol, and each other module has sources for it."""
