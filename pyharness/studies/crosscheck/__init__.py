"""The FMUs' small-signal model, checked against one that was derived by hand.

- `check` has `crosscheck`, and `result` the `CrossCheck` that it returns.
- `devices` compares each device by itself, and `islands` each island as a whole.
- `response` compares the response to the `step`, and `compact` the compact model of an rms island.
- `own` compares a user's own matrices, which `supplied` checks and `matrix_files` reads (a `.mat`
  file through the script `_mat_to_npz`). As an `own_model`, they join an island.
- `formulas` compares them as formulas, at the points of `samples`, and shows the model's own.
- `comparison` compares numbers within a tolerance, and `terms` sizes the rounding allowed.
"""
