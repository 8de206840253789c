"""A compiled model's equations as data, in the order in which omc evaluates them.

`sorted_equations` reads and caches them, `syntax` parses one expression, and `places` finds the
line of the source that an equation came from.
"""
