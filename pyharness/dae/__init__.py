"""A network as one sparse DAE: the residual F(z), its Jacobian, and its variables.

`network` offers `Network` and `opened`. Its `assembly` holds the instances, `unknowns` lays out z,
`wiring` groups the devices, and a `state` keeps the values. `variables` finds variables by name,
`probe` reads them, and `violations` warns of their values. `lu`, `elimination` and `newton` solve,
and `linear_part`, `trims`, `scaling`, `ideal_loops` and `jacobian_check` each see to one part of
setting a network up. `first_start` and `initialization` give the models' initial equations their
values, and `sampling` and `tick_slopes` say what their clocks and delays mean for a linear model.
`evaluation` calls one FMU, `evaluators` evaluates all the devices, `ramps` moves their values
meanwhile, and `event_order` says in which order they take an event.
"""
