"""An independent solution of a differential equation with one delay."""

import numpy as np
from scipy.integrate import solve_ivp


def by_steps(rate, start, delay, times):
    """Solve x' = rate(t, x(t - delay)), where x has been `start` up to time 0."""
    pieces = [lambda t: [start]]
    while (begin := (len(pieces) - 1) * delay) <= times[-1]:
        pieces.append(
            solve_ivp(
                lambda t, x, old=pieces[-1]: [rate(t, old(t - delay)[0])],
                (begin, begin + delay),
                pieces[-1](begin),
                method="DOP853",
                rtol=1e-12,
                atol=1e-13,
                dense_output=True,
            ).sol
        )
    return np.array([pieces[int(t / delay) + 1](t)[0] for t in times])
