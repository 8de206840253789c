"""One case at several fidelities, and whether the cheaper models can be trusted with it."""
