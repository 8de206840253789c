"""Importers that make a case from a network of `pandapower`, `matpower`, `psse` or `opendss`.

Each reads its format into a `draft`, from the stock `devices` that stand for its elements. The two
formats of numbered buses and per-unit values share `per_unit`. What depends on the load flow, such
as a machine's share of the reactive power, waits in the draft. `dispatch` gives the case that has
this load flow, which a layer above solves, and then finishes the draft as a `conversion`.
`generators` holds the data that are assumed for a machine.
"""
