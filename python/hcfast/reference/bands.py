"""Confidence bands: the boundary of a statistic at the threshold that gives the band its level."""

import math

import numpy as np
from scipy import stats

from .._base.arguments import Bounds, Floats
from .._base.methods import Method
from .._base.statistics import Design, Statistic
from .._engine.protocol import Band, Calculation, Event
from .crossing import band_probability
from .null import Null
from .roots import root

# Two sides are crossed at most twice as often as one. The margin keeps the root inside its bracket.
BOTH_SIDES = 2.001
# Below this level, by Harris's inequality, the two sides' probabilities add to ten digits.
ADDITIVE = 1e-10


def confidence_band(statistic: Statistic, n: int, alpha: float, two_sided: bool) -> Band:
    law = Null(Design(statistic, n, k0=1, k1=n), Calculation())

    def excess(threshold: float) -> float:
        lower = law.boundary(threshold, log=False)
        crossing = band_probability(Bounds(lower, _mirrored(lower)), Event.CROSS, Method.NOE)
        return crossing.log - math.log(alpha)

    if not two_sided:
        threshold = law.isf(alpha)
    elif alpha < ADDITIVE:
        threshold = law.isf(alpha / 2)
    else:
        threshold = root(excess, law.isf(alpha), law.isf(alpha / BOTH_SIDES))
    lower = law.boundary(threshold, log=False)
    k = (n + 1) // 2
    local_level = stats.beta.cdf(lower[k - 1], k, n - k + 1)
    if not two_sided:
        return Band(lower, np.ones(n), float(local_level), threshold)
    local_level += stats.beta.cdf(lower[n - k], n - k + 1, k)
    return Band(lower, _mirrored(lower), float(local_level), threshold)


def _mirrored(lower: Floats) -> Floats:
    """The upper bounds 1 − lower, rounded up so that the band is left no more often."""
    nearest = 1 - lower
    return np.where(1 - nearest > lower, np.nextafter(nearest, 1), nearest)[::-1].copy()
