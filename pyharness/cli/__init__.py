"""The `pyharness` command. Each subcommand parses its arguments, calls the public API, and prints.

`main` lists the subcommands and turns errors into exit statuses, `common` has the flags that they
share, `help_page` lays out `--help`, and `interrupt` handles Ctrl-C.
"""
