"""The FMUs that we compile, where they remember more than their states.

`runtime` calls the C that we add to each of them. With it, `instances` changes parameters and hands
an instance's memory on without losing any, and `averaged` turns what clocks hold into states, for
steady states and linear models.
"""
