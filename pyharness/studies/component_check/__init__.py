"""Trying a user's component by itself, which is `ph.check`.

`check` starts a child process and holds the result, `trials` makes the trials in that process, and
`bench` builds the small networks that they need.
"""
