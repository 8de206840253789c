"""Variables against time.

`run` offers the result `Run`. `recorder` fills it from a network, and `storage` keeps its values in
memory or on disk. `watch` finds what it warns of.
"""
