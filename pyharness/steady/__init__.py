"""The steady state of a case.

`point` offers `steady_state` and its result. `solve` finds the root of an open network, from a
`flat_start` by `continuation`, which chooses between two `searches` and may lift the `limits`.
`diagnosis` says why there is none, and `lapse` warns of one that the time alone will end.
"""
