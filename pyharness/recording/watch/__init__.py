"""What a run warns of, found as it goes and whatever it records.

`watch` offers `RunWatch`, which the recorder feeds. Besides the bands and ratings of any result, it
follows `slips` of poles and the rms voltages of `phases`, and sets `spikes` apart.
"""
