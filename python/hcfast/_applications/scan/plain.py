"""The scan of Li and Siegmund (2015, section 4.2), one interval at a time."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._base.arguments import Floats, Integers
from .plan import (
    CARRIER_LEVEL,
    Intervals,
    Mixture,
    Moments,
    ScanPlan,
    Sequences,
    Tail,
)
from ...reference import statistics
from .mixture_tail import MixtureTail


class _Interval(NamedTuple):
    start: int
    stop: int
    statistic: float


def robust_moments(data: Sequences, known_means: Floats | None, workers: int | None) -> Moments:
    data = data.astype(np.float64)
    means = np.nanmedian(data, axis=1) if known_means is None else known_means
    median_deviations = np.nanmedian(np.abs(data - means[:, None]), axis=1)
    return Moments(means, median_deviations / stats.norm.ppf(0.75))


def _scores(interval: Sequences, moments: Moments) -> Floats:
    standardised = (interval - moments.means[:, None]) / moments.spreads[:, None]
    lengths = np.sum(~np.isnan(interval), axis=1)
    return np.asarray(np.nansum(standardised, axis=1) / np.sqrt(np.maximum(lengths, 1)))


def _log_likelihood_ratios(scores: Floats, two_sided: bool) -> Floats:
    """Of each sequence, for the shift that fits it best against none."""
    return (scores if two_sided else np.maximum(scores, 0)) ** 2 / 2


def _statistic(scores: Floats, plan: ScanPlan) -> float:
    if isinstance(plan.combination, Mixture):
        p0 = plan.combination.p0
        log_ratios = _log_likelihood_ratios(scores, plan.two_sided)
        return float(np.sum(log_ratios + np.log(p0 + (1 - p0) * np.exp(-log_ratios))))
    return statistics.maximum(scores, plan.combination.recipe).statistic


def _every_interval(data: Sequences, moments: Moments, plan: ScanPlan) -> list[_Interval]:
    positions = data.shape[1]
    return [
        _Interval(start, stop, _statistic(_scores(data[:, start:stop], moments), plan))
        for start in range(positions)
        for stop in range(start + 1, min(start + plan.max_length, positions) + 1)
    ]


def detect(data: Sequences, moments: Moments, plan: ScanPlan, threshold: float) -> Intervals:
    found: list[_Interval] = []
    for new in sorted(_every_interval(data, moments, plan), key=lambda one: -one.statistic):
        apart = all(new.stop <= old.start or old.stop <= new.start for old in found)
        if new.statistic >= threshold and apart:
            found.append(new)
    found.sort()
    return Intervals(
        starts=np.array([one.start for one in found], np.int64),
        lengths=np.array([one.stop - one.start for one in found], np.int64),
        statistics=np.array([one.statistic for one in found], np.float64),
    )


def maximum(data: Sequences, moments: Moments, plan: ScanPlan) -> float:
    return max(one.statistic for one in _every_interval(data, moments, plan))


def carriers(interval: Sequences, moments: Moments, plan: ScanPlan) -> Integers:
    scores = _scores(interval, moments)
    sizes = np.abs(scores) if plan.two_sided else scores
    if isinstance(plan.combination, Mixture):
        # A sequence must move in a direction that counts, and be more likely shifted than not.
        p0 = plan.combination.p0
        unshifted = (1 - p0) * np.exp(-_log_likelihood_ratios(scores, plan.two_sided))
        return np.flatnonzero((sizes > 0) & (p0 / (p0 + unshifted) > 0.5))
    ranks = stats.rankdata(-sizes, method="ordinal")
    best_rank = statistics.maximum(scores, plan.combination.recipe).k
    tests = len(scores) * (2 if plan.two_sided else 1)
    return np.flatnonzero((ranks <= best_rank) | (sizes >= stats.norm.isf(CARRIER_LEVEL / tests)))


def mixture_tail(count: int, p0: float, two_sided: bool) -> Tail:
    return MixtureTail(count, p0, two_sided)
