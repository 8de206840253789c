"""The size of a channel's noise, and how far its samples depend on one another."""

import numpy as np
from scipy.special import chdtri

from pyharness.arrays import Floats
from pyharness.studies.fitting.samples import Samples

RESOLUTION = 1e-6
"""No channel counts as more exact than this share of its size, which is a usual run's tolerance."""
_FEWEST_BLOCKS = 4
_FALSE_ALARMS = 1e-3
"""The chance that independent noise is taken as correlated, at one length of the blocks."""


def noise_levels(samples: Samples, residuals: Floats) -> Floats:
    """Give the level by which each channel's residuals are divided: their root mean square."""
    return np.maximum(samples.rms(residuals), RESOLUTION * samples.sizes)


def deviance(samples: Samples, modelled: Floats, dependence: Floats | float = 1.0) -> float:
    """Give minus twice the log-likelihood of Gaussian noise that has a level of its own in each
    channel, without its constant. It falls as the sum of weighted squares does."""
    levels = noise_levels(samples, samples.residuals(modelled))
    return float(2 * (samples.counts / dependence) @ np.log(levels))


def dependence(samples: Samples, residuals: Floats) -> Floats:
    """Give for each channel how many of its samples are worth one independent sample.

    This is the method of batch means. The mean of a block of n independent samples has 1/n of their
    variance. Blocks of 2, 4, 8 and more samples are tried, and the largest excess over that counts,
    of those that chance does not explain. Where the noise is uneven, fewer blocks carry it, and
    chance explains more: their number is then Satterthwaite's.
    """
    found = np.ones(len(samples.channels))
    for k in range(len(found)):
        means = residuals[samples.used[:, k], k]
        squares, variance, length = means**2, np.mean(means**2), 1
        while variance and (blocks := len(means) // 2) >= _FEWEST_BLOCKS:
            means, length = means[: 2 * blocks].reshape(-1, 2).mean(axis=1), 2 * length
            excess = length * np.mean(means**2) / variance
            squares = squares[: 2 * blocks].reshape(-1, 2).mean(axis=1)
            freedom = squares.sum() ** 2 / np.sum(squares**2) if squares.any() else blocks
            if excess * freedom > chdtri(freedom, _FALSE_ALARMS):
                found[k] = max(found[k], excess)
    return found
