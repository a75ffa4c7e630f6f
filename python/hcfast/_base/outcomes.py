"""What is found for each set of a call, as named arrays with one entry a set."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arguments import Floats, Integers
from .results import GlobalTestResult
from .sets import Sets


class Maximum(NamedTuple):
    """The statistic of one set. `Maxima` describes the fields."""

    statistic: float
    k: int
    threshold: float
    log_threshold: float
    n: int
    log_statistic: float = math.nan

    @classmethod
    def undefined(cls, n: int) -> "Maximum":
        """That of a set that is empty, or in which a NaN propagates."""
        return cls(math.nan, 0, math.nan, math.nan, n)


class Maxima(NamedTuple):
    """The statistic of each set, and where it is attained."""

    statistic: Floats
    # The rank that attains it, the p-value at that rank, and the logarithm of that.
    k: Integers
    threshold: Floats
    log_threshold: Floats
    # The number of tests.
    n: Integers
    # Read only where the statistic has overflowed to infinity.
    log_statistic: Floats

    @classmethod
    def of(cls, sets: Sequence[Maximum]) -> "Maxima":
        statistic, k, threshold, log_threshold, n, log_statistic = np.array(
            sets, np.float64
        ).T.copy()
        return cls(
            statistic,
            k.astype(np.int64),
            threshold,
            log_threshold,
            n.astype(np.int64),
            log_statistic,
        )

    @classmethod
    def joined(cls, parts: Sequence["Maxima"]) -> "Maxima":
        return cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))

    def take(self, sets: Any) -> "Maxima":
        """Those of some sets, chosen by a mask or by indices."""
        return Maxima(*(column[sets] for column in self))


class Interval(NamedTuple):
    low: Floats
    high: Floats


class Tails(NamedTuple):
    """The p-value of each set. Only simulated ones have an interval."""

    pvalue: Floats
    log_pvalue: Floats
    interval: Interval | None = None

    @classmethod
    def from_logs(cls, logs: Floats) -> "Tails":
        return cls(np.exp(logs), logs)

    @classmethod
    def undefined(cls, count: int, with_interval: bool = False) -> "Tails":
        """NaN for every set, to be filled in by `assign`."""
        pvalue, log_pvalue, low, high = (np.full(count, np.nan) for _ in range(4))
        return cls(pvalue, log_pvalue, Interval(low, high) if with_interval else None)

    def assign(self, sets: Any, part: "Tails") -> None:
        """Fills in some sets, chosen by a mask or by indices."""
        self.pvalue[sets] = part.pvalue
        self.log_pvalue[sets] = part.log_pvalue
        if self.interval is not None and part.interval is not None:
            self.interval.low[sets] = part.interval.low
            self.interval.high[sets] = part.interval.high


def global_test_result(sets: Sets, maxima: Maxima, tails: Tails, method: str) -> GlobalTestResult:
    field = sets.arranged
    interval = tails.interval
    return GlobalTestResult(
        statistic=field(maxima.statistic),
        pvalue=field(tails.pvalue),
        log_pvalue=field(tails.log_pvalue),
        k=field(maxima.k),
        threshold=field(maxima.threshold),
        n=field(maxima.n),
        method=method,
        labels=sets.result_labels(),
        pvalue_interval=None if interval is None else (field(interval.low), field(interval.high)),
    )


def report_degenerate_sets(sets: Sets, maxima: Maxima) -> None:
    """Warns the caller of a public function of sets that are empty or have an infinite statistic.

    An empty set is an error if it is the only one.
    """
    if len(maxima.statistic) == 1 and maxima.statistic.item() < math.inf:
        return
    for message in (_about_empty_sets(sets, maxima), _about_infinities(maxima)):
        if message:
            warnings.warn(message, RuntimeWarning, stacklevel=3)


def _about_empty_sets(sets: Sets, maxima: Maxima) -> str | None:
    empty = np.flatnonzero(maxima.n == 0)
    if len(empty) == 0:
        return None
    error = sets.error(int(empty[0]), "p is empty once its missing values are left out")
    if not sets.shape:
        raise error
    return f"{error}; the result is NaN for {len(empty)} of the {len(maxima.n)} sets"


def _about_infinities(maxima: Maxima) -> str | None:
    """Why a statistic is infinite, unless it has merely overflowed."""
    infinite = maxima.take(maxima.statistic == math.inf)
    if (infinite.log_threshold == -math.inf).any():
        return (
            "a p-value of exactly 0 makes the statistic infinite; if it underflowed, pass the "
            "values as they were computed, with scale='log', 'neglog10', 'z' or 'abs_z'"
        )
    if ((infinite.k == infinite.n) & (infinite.log_statistic == math.inf)).any():
        return "this statistic is always infinite at rank n; pass a smaller k1"
    return None
