"""The figure of each kind of result, and the one-line diagram.

The `plot()` of a result calls a function here. The style that they share is in
`pyharness.plotting`.
"""
