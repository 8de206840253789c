"""The blocks of a synchronous machine's hand model, in per unit.

- `transfer` has the lags and the saturation curve of which the others are made.
- `governors` and `exciters` have the classes for the machine's two slots.
"""
