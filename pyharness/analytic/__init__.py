"""A second derivation of the small-signal model, by hand, against which the FMUs are checked.

It never reads Modelica equations or an FMU. `devices` has a `hand_model.HandModel` for each stock
device, and `registry` matches those to a case. `network` groups them into islands, `load_flow`
finds an island's steady state, and `assembly` builds its state matrix. `compact` and
`virtual_resistance` are two published reduced models.

The equations are those of Pogaku, Prodanović and Green, "Modeling, Analysis and Testing of
Autonomous Operation of an Inverter-Based Microgrid", IEEE Transactions on Power Electronics 22(2),
2007, with the sign of Q in eq 3 and 11 and the place of the frequency terms in eq 50 corrected.
"""
