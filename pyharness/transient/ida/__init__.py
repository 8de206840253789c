"""SUNDIALS IDA.

`integrator` offers it for a network, between two events. It is driven from C by `sundials`, or else
through scikit-sundae by `solver`.
"""
