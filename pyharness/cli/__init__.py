"""The commands: each parses, calls the public API, and prints."""
