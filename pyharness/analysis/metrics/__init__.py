"""The numbers and verdicts that studies keep of a case, and the requirements on them.

Modules:
    metrics: The built-in metrics.
    choice: `chosen`, which resolves the metrics that a user asks for.
    sample: `Sample`, from which a metric gets a case's steady state, modes and run.
    criteria: Which of a case's requirements hold where, with their metrics and units resolved.
    envelopes: How close a run comes to a voltage or frequency envelope.
    judging: The verdict and the margin of a criterion.
    judgement: Their record, its ranking and its tables.
"""
