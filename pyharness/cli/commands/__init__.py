"""The subcommands, a module for each topic. A function's docstring is its text in `--help`."""
