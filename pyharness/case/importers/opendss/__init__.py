"""Making a case in phase quantities from an OpenDSS script, which the OpenDSS engine runs.

`engine` solves the circuit and reads each `element`. `series` and `shunts` give the stock devices
for those between buses and at one bus, and `levels` the buses' nominal voltages. `convert` joins
them in a draft, which holds the engine's voltages, so that `agreement` can check the case.
"""
