"""A second derivation of the small-signal model, by hand. It never reads Modelica or an FMU.

The equations are those of Pogaku, Prodanović and Green, "Modeling, Analysis and Testing of
Autonomous Operation of an Inverter-Based Microgrid", IEEE Transactions on Power Electronics 22(2),
2007, with the sign of Q in eq 3 and 11 and the place of the frequency terms in eq 50 corrected.
"""
