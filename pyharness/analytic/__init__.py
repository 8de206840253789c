"""A second derivation of the small-signal model, by hand, against which the FMUs are checked.

It never reads Modelica equations or an FMU. `devices` has a `hand_model.HandModel` for each stock
device, composed of `blocks` that are linearized in `deviations`, and `measurements` adds the
signals that sources offer. `registry` matches those models to a case. `network` groups the devices
that act on each other, `load_flow` finds their steady state, and `assembly` builds their state
matrix. `compact` and `virtual_resistance` are two published reduced models.

The droop inverter, the lines and the loads are those of Pogaku, Prodanović and Green, "Modeling,
Analysis and Testing of Autonomous Operation of an Inverter-Based Microgrid", IEEE Transactions on
Power Electronics 22(2), 2007, with the sign of Q in eq 3 and 11 and the place of the frequency
terms in eq 50 corrected.
"""
