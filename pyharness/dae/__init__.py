"""A network as one sparse DAE: the residual F(z), its Jacobian, and its variables.

`network` offers `Network` and `opened`, over the unknowns that `unknowns` lays out. `variables`
finds and reads variables by name, and `violations` warns of their values. `lu` and `newton` solve,
and `trims`, `scaling`, `ideal_loops` and `jacobian_check` each see to one part of setting a network
up. `first_start` and `initialization` give the models' initial equations their values, and
`sampling` and `tick_slopes` say what their clocks and delays mean for a linear model. `evaluation`
calls the FMUs, and `event_order` says in which order they take an event.
"""
