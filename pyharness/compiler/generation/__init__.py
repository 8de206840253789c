"""Generating C from a compiled model's sorted equations, which is many times faster than FMI.

`graph` holds arithmetic and differentiates it, `arithmetic` puts expressions into a graph,
`translation` does that for all the equations of an FMU, and `c_library` writes and compiles the C.
"""
