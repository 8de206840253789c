"""Making a case from a pandapower network, without needing pandapower itself.

`net` reads the network's tables, `elements` gives the stock devices for each kind of element, and
`convert` joins those into a case.
"""
