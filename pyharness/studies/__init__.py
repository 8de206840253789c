"""Work that takes many runs, or that sets two answers side by side."""
