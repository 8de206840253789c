"""The FMUs' small-signal model set beside one that was derived by hand."""
