"""The parts from which the hand models of converters are composed, as their slots are filled.

Each is derived from the equations in its Modelica class's documentation. It gives its states in a
steady state, and its linearized equations there, in the rows of `deviations`.

- `block` has their base class, and the quantities that an inverter's parts share.
- `outer_controls`, `following`, `inner_loops`, `limits` and `energy` have the classes for an
  inverter's slots and its limits.
- `grid_support` has the functions of IEEE 1547, for `following`.
- `circuits` has its filter, its coupling inductor and its frame.
- `pll` and `delay` serve other devices too.
"""
