"""Reading, checking and changing a case. No numerics."""
