"""Estimates of a log tail that have normal errors, and their intervals."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._base.arguments import Floats
from .._base.outcomes import Interval, Tails
from .monte_carlo import CONFIDENCE

# A bound is this many standard errors above an estimate.
BOUND_ERRORS = 2.0
# Why a p-value may be only an upper bound.
ONLY_A_BOUND = (
    "the p-value is only an upper bound: the statistic is beyond the reach of splitting, which "
    "ends at a tail of 1e-4343, or near the greatest value that this statistic and correlation "
    "allow; check that the correlation is that of these tests, or use an unbounded statistic such "
    "as 'bj'"
)


class Estimates(NamedTuple):
    """An infinite error marks a log tail that is only an upper bound."""

    log_tail: Floats
    error: Floats

    def log_interval(self, confidence: float) -> Interval:
        reach = normal_quantile(confidence) * self.error
        high = self.log_tail + np.where(self.error == np.inf, 0.0, reach)
        return Interval(self.log_tail - reach, np.minimum(high, 0.0))

    def as_bounds(self) -> "Estimates":
        """Bounds on the tails of any higher thresholds."""
        highest = np.minimum(self.log_tail + BOUND_ERRORS * self.error, 0.0)
        return Estimates(highest, np.full(len(highest), np.inf))

    def tails(self) -> Tails:
        low, high = self.log_interval(CONFIDENCE)
        interval = Interval(np.exp(low), np.exp(high))
        return Tails(np.exp(self.log_tail), self.log_tail, interval, self.error)


def normal_quantile(confidence: float) -> float:
    """The standard errors on each side of an interval."""
    return NormalDist().inv_cdf((1 + confidence) / 2)
