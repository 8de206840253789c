"""Runs in time.

`simulate` offers `simulate` and `integrate`. `lead_in` brings a run to time 0, from a `start` that
may need `settling`. `loop` then takes its `state` forward, with a `jump` at each discontinuity and
`switching` where the case changes, with devices `joining` and having `outages`. What can happen is
in `events` and `controllers`.
"""
