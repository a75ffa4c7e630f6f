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


def confidence_band(statistic: Statistic, n: int, alpha: float, two_sided: bool) -> Band:
    law = Null(Design(statistic, n, k0=1, k1=n), Calculation())

    def bounds(threshold: float) -> tuple[Floats, Floats]:
        lower = law.boundary(threshold, log=False)
        return lower, 1 - lower[::-1] if two_sided else np.ones(n)

    def excess(threshold: float) -> float:
        crossing = band_probability(Bounds(*bounds(threshold)), Event.CROSS, Method.NOE)
        return crossing.log - math.log(alpha)

    threshold = law.isf(alpha)
    if two_sided:
        threshold = root(excess, threshold, law.isf(alpha / BOTH_SIDES))
    lower, upper = bounds(threshold)
    k = (n + 1) // 2
    middle = stats.beta(k, n - k + 1)
    return Band(lower, upper, float(middle.cdf(lower[k - 1]) + middle.sf(upper[k - 1])), threshold)
