"""Studies that hold a case to its requirements in many situations: outages and tuning.

- `situations` says what is judged where, and is the workers' job. `operating_points` reads the
  points that a user gives.
- `outages` has `contingencies`, and `outage_result` its result.
- `tuning` has `tune`, `search` the optimizers and what they minimize, and `tuned` the result.
"""
