"""The code that is generated from an FMU's equations, and stands in for it between events.

`library` stores and loads it, `building` makes it, and `verification` holds it against the FMU.
"""
