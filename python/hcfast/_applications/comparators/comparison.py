"""What an engine computes for the classical tests of the global null."""

from typing import NamedTuple, Protocol

import numpy as np

from ..._base.arguments import Floats
from ..._base.choices import Choice
from ..._base.outcomes import Maxima, Maximum, Tails
from ..._base.scales import Scale


class Correction(Choice):
    """How the least p-value is corrected for the number of tests."""

    SIDAK = "sidak"
    BONFERRONI = "bonferroni"


class Comparison(NamedTuple):
    """The test of one set."""

    maximum: Maximum
    log_pvalue: float


def simes_tails(maxima: Maxima) -> Tails:
    """Simes's statistic is minus the log of its own p-value, so it needs no engine."""
    return Tails.from_logs(np.minimum(-maxima.statistic, 0))


class Comparators(Protocol):
    """`values` are the valid values of one set: the smallest p-values of its n tests."""

    def tukey(self, values: Floats, scale: Scale, n: int, level: float) -> Comparison:
        """The standardised number of p-values up to `level`."""

    def minimum_p(self, values: Floats, scale: Scale, n: int, correction: Correction) -> Comparison:
        """Minus the log of the least p-value."""

    def fisher(self, values: Floats, scale: Scale) -> Comparison:
        """Minus twice the sum of the log p-values."""

    def cauchy(self, values: Floats, scale: Scale, weights: Floats) -> Comparison:
        """The weights are positive, and sum to 1. With p-values of both 0 and 1 it gives NaN."""

    def studentised_ranges(self, rows: Floats) -> Floats:
        """The range of each row over its own standard deviation."""

    def range_tail(self, statistic: float, n: int, freedom: float) -> float:
        """The chance that the range of n normal values, over an independent estimate of their
        standard deviation, is this large. The error is absolute, and about 1e-11."""

    def log_range_bound(self, statistic: float, n: int, freedom: float) -> float:
        """The log of Bonferroni's bound on that chance, over all pairs of the values."""
