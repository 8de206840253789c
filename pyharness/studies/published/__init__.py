"""The published studies, one in each module, which `reproduce` finds by itself.

`pogaku_2007.py` is the study `pogaku-2007`; a module whose name begins with `_` is not a study. The
first line of a study's docstring is its title. It defines `SOURCE`, the citation, and `run()`,
which yields the `Row`s and `Plot`s of `pyharness.studies.findings`.
"""
