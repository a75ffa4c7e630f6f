"""The tests of Kim and Akritas (2010), in the paper's notation and with its equation numbers."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy import stats

from ..._base.arguments import Floats, Integers
from .sums import (
    BAD_NULL,
    LEAST_K_POWER,
    Count,
    Estimated,
    GroupSummary,
    Sums,
)
from .gamma_tail import log_gamma_tail
from .saddlepoint import hard_log_tail as hard_log_tail
from .saddlepoint import order_log_tail as order_log_tail


def _storey(median_p: float, count_up_to_median: int, n: int) -> int:
    """Section 3.3, kept within 1 to n."""
    estimate = math.log(n) ** LEAST_K_POWER
    if median_p < 1:
        estimate = max(estimate, (count_up_to_median - n * median_p - 1) / (1 - median_p))
    return min(max(math.floor(estimate), 1), n)


def _mu_and_sigma(n: int, k: int, null: Any) -> tuple[float, float]:
    """Equations (3.3) and (3.4), in which i counts from the smallest value."""
    i = np.arange(1, n + 1)
    nu = np.cumsum(1 / (n - i + 1))
    summed = i > n - k
    h = null.isf(np.exp(-nu[summed]))
    h_slope = np.zeros(n)
    h_slope[summed] = np.exp(-nu[summed]) / null.pdf(h)
    alpha = np.cumsum(h_slope[::-1])[::-1] / (n - i + 1)
    mu = h.sum() / n
    sigma = math.sqrt(np.mean(alpha**2))
    if not math.isfinite(mu + sigma):
        raise ValueError(BAD_NULL)
    return mu, sigma


def order_sums(rows: Floats, k: Count, null: Any) -> Sums:
    n = rows.shape[1]
    if k is Estimated.BY_STOREY:
        # The counts are taken among the values, whose p-values may underflow to a tie.
        medians = np.median(null.sf(rows), axis=1)
        if np.isnan(medians).any():
            raise ValueError(BAD_NULL)
        halves = np.sum(rows >= np.median(rows, axis=1, keepdims=True), axis=1)
        counts = [_storey(median, half, n) for median, half in zip(medians, halves, strict=True)]
    else:
        counts = [k] * len(rows)
    moments = cache(lambda count: _mu_and_sigma(n, count, null))
    mu, sigma = np.transpose([moments(count) for count in counts])
    totals = [np.sort(row)[n - count :].sum() for row, count in zip(rows, counts, strict=True)]
    return Sums(np.array(totals), np.array(counts), n * mu, math.sqrt(n) * sigma)


def order_sums_of_squares(scores: Floats, k: Count) -> Sums:
    return order_sums(scores**2, k, stats.chi2(1))


def order_sums_of_effects(means: Floats, variances: Floats, sizes: Floats, k: Count) -> Sums:
    """Equation (4.3), scaled as Theorem 4.3 says. The mean size stands for the common size."""
    overall = np.average(means, axis=1, weights=sizes)
    effects = (means - overall[:, None]) / np.sqrt(variances[:, None] / sizes)
    sums = order_sums_of_squares(effects, k)
    mu = sums.centres / len(sizes)
    sigma = sums.scales / math.sqrt(len(sizes))
    limit_variance = 1 + 2 * mu**2 / (sigma**2 * (sizes.mean() - 1))
    return Sums(sums.totals, sums.counts, sums.centres, sums.scales * np.sqrt(limit_variance))


def summarise_groups(values: Floats, codes: Integers) -> GroupSummary:
    groups = [values[codes == code] for code in np.unique(codes)]
    squares = sum(len(group) * np.var(group) for group in groups)
    freedom = sum(len(group) - 1 for group in groups)
    return GroupSummary(np.array([group.mean() for group in groups]), float(squares / freedom))


def default_hard_threshold(n: int) -> float:
    return 2 * math.log(n) - 4 * math.log(math.log(n))


def hard_sums(scores: Floats, threshold: float) -> Sums:
    """With t² the threshold, E[Z²; |Z| > t] ≈ 2φ(t)(t + 1/t) and E[Z⁴; |Z| > t] ≈ 2φ(t)(t³ + 3t).

    Those are Fan's centre and variance for one score.
    """
    rows, n = scores.shape
    t = math.sqrt(threshold)
    centre = n * 2 * stats.norm.pdf(t) * (t + 1 / t)
    variance = n * 2 * stats.norm.pdf(t) * (t**3 + 3 * t)
    kept = [squares[squares > threshold] for squares in scores**2]
    return Sums(
        totals=np.array([squares.sum() for squares in kept]),
        counts=np.array([len(squares) for squares in kept]),
        centres=np.full(rows, centre),
        scales=np.full(rows, math.sqrt(variance)),
    )


def normal_log_tail(total: float, centre: float, scale: float) -> float:
    return float(stats.norm.logsf(total, centre, scale))


def chi2_log_tail(total: float, centre: float, scale: float) -> float:
    """A multiple of a chi-square is a gamma variable, whose two parameters its moments fix."""
    gamma_scale = scale**2 / centre
    return log_gamma_tail(total / gamma_scale, shape=centre / gamma_scale)


def enhance_simes(log_pvalue: float, p: Floats, k: Count) -> float:
    """Section 3.2: the test rejects if Simes's statistic is below α/(1 − k/n)."""
    n = len(p)
    if k is Estimated.BY_STOREY:
        median = float(np.median(p))
        k = min(_storey(median, int(np.sum(p <= median)), n), n - 1)
    return log_pvalue + math.log(n - k) - math.log(n)
