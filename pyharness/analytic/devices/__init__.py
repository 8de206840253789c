"""The hand models of the stock devices. `registry` finds every `HandModel` that is defined here.

`hand_model.HandModel` explains the methods that they share, and their argument `at`.
"""
