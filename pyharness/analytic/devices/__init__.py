"""The hand models, one a module. `registry` finds every `HandModel` that is defined here."""
