"""The grid-forming tests of one device: `driver` has `grid_tests`, and `result` what it returns.

- `bench` takes the device out of its case and builds the test circuits, and `dispatch` brings it to
  the power that a test states.
- `findings` has the verdicts, and `criteria` runs a bench and judges what all tests ask.
- `last_machine`, `variable_source` and `weak_grid` are the tests of MISO's Appendix H.
  `measurements` has those without a criterion.
- `job` lists the tests, and runs them in the workers.
"""
