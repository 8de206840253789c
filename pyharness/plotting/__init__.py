"""Drawing tools that know no result, so that any folder above may use them.

`figures` makes and saves figures in one style, `decades` labels logarithmic axes, `curves` plots
plain arrays, and `plane` places the buses of a network for a diagram.
"""
