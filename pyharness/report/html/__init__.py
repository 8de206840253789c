"""Reports, each as one HTML file that needs no other.

`result_page` writes the report of any result, and `study_page` lays out a study's. `page` has the
building blocks, `network` the sections on a steady state, and `record` those on parameters and
versions.
"""
