"""Making a case from a pandapower network, without needing pandapower itself.

`net` reads the network's tables. Three steps make them say what `runpp` computes with: `versions`
for the columns of older releases, `options` for the net's options, and `busbars` for what shares a
busbar. Then `elements` gives the stock devices for each row, `three_windings` the rows that stand
for such a transformer, and `builder` joins the devices. `unbalanced` adds what a net with
asymmetric elements needs. `convert` does all this in order.
"""
