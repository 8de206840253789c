"""The numbers and verdicts that a batch keeps of each of its cases.

Modules:
    metrics: The built-in metrics, and `chosen`, which resolves the ones that a user asks for.
    sample: `Sample`, from which a metric gets a case's steady state, modes and run.
"""
