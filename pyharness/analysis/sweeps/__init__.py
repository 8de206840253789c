"""Small-signal stability while parameters change.

Modules:
    locus: `root_locus`, which follows each mode over a range.
    limit: `stability_limit`, which finds where stability or a stated damping is lost.
    stability_map: `stability_map`, which tests a grid of values of two parameters.
    sweep: What they share: a checked `Range`, and a `Sweep` that solves the case along it.
"""
