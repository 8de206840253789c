"""One case at several fidelities, and whether the cheaper models can be trusted with it.

- `driver` has `compare`, which puts the same questions to each model.
- `answers` computes the steady state, modes, limit and runs of the EMT and RMS models, and
  `compact` those of the compact model.
- `measures` pairs the modes of two models, and measures the errors between their runs.
- `verdict` decides from these whether a cheaper model is safe.
- `result` has the `Comparison` that users get.
"""
