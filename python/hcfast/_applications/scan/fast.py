"""The scan, whose loops are all in the extension."""

import math

import numpy as np

from ... import _core
from ..._base.arguments import Floats, Integers
from ..._base.interrupts import wait_for
from .plan import (
    CARRIER_LEVEL,
    Intervals,
    Mixture,
    Moments,
    ScanPlan,
    Sequences,
    Tail,
)
from ..._engine.conversions import core_recipe


def _core_scan(moments: Moments, plan: ScanPlan) -> _core.Scan:
    combination = plan.combination
    settings = (plan.two_sided, plan.max_length, plan.has_gaps, moments.means, moments.spreads)
    if isinstance(combination, Mixture):
        return _core.Scan.mixture(combination.p0, *settings)
    return _core.Scan.ranked(core_recipe(combination.recipe), *settings)


def robust_moments(data: Sequences, known_means: Floats | None, workers: int | None) -> Moments:
    return Moments(**_core.robust_moments(data, known_means, workers))


def detect(data: Sequences, moments: Moments, plan: ScanPlan, threshold: float) -> Intervals:
    return Intervals(**_core_scan(moments, plan).detect(data, threshold, plan.workers))


def maximum(data: Sequences, moments: Moments, plan: ScanPlan) -> float:
    return _core_scan(moments, plan).maximum(data, plan.workers)


def carriers(interval: Sequences, moments: Moments, plan: ScanPlan) -> Integers:
    from scipy.special import ndtr

    count = len(interval)
    lengths = np.count_nonzero(~np.isnan(interval), axis=1)
    sums = np.nansum(interval, axis=1, dtype=np.float64) - lengths * moments.means
    scores = sums / (np.sqrt(np.maximum(lengths, 1)) * moments.spreads)
    if plan.two_sided:
        scores = np.abs(scores)
    if isinstance(plan.combination, Mixture):
        # A shift is more likely than not where p0·exp(z²/2) exceeds 1 − p0.
        odds_against = max(1 / plan.combination.p0 - 1, 1)
        return np.flatnonzero(scores > math.sqrt(2 * math.log(odds_against)))
    best_rank = core_recipe(plan.combination.recipe).maxima_along(scores, count, 1)["k"].item()
    pvalues = (2 if plan.two_sided else 1) * ndtr(-scores)
    significant = int(np.count_nonzero(count * pvalues <= CARRIER_LEVEL))
    carrier_count = max(best_rank, significant)
    return wait_for(lambda: np.sort(np.argsort(-scores, kind="stable")[:carrier_count]), count)


def mixture_tail(count: int, p0: float, two_sided: bool) -> Tail:
    return _core.MixtureTail(count, p0, two_sided)
