"""Making a case from a MATPOWER file: `file` reads its matrices, and `convert` drafts the case."""
