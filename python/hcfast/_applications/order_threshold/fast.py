"""Sums of the largest values, with their asymptotic means and variances.

With v_r the expected r-th largest of n standard exponentials and H the map from those to the null
distribution, the sum is close to linear in the exponential spacings. Its centre is Σ_{r≤k} H(v_r),
and its variance is Σ_{r≤n} (A_min(r,k)/r)², where A_m = Σ_{r≤m} H′(v_r). The harmonic sums and
the terms past k have closed forms, so that both cost k steps rather than n.

M. H. Kim and M. G. Akritas (2010), Order thresholding, *Annals of Statistics* 38, 2314–2350.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ... import _core
from ..._base.arguments import Floats, Integers
from ..._base.interrupts import in_blocks, wait_for
from .sums import (
    BAD_NULL,
    LEAST_K_POWER,
    Count,
    Estimated,
    GroupSummary,
    Sums,
)
from ..._engine.conversions import borrowable
from .chi2_tail import log_chi2_tail


class _SquaredNormal:
    """Chi-square on one degree of freedom, by routes many times quicker than the general ones."""

    def sf(self, y: Floats) -> Any:
        return special.erfc(np.sqrt(y / 2))

    def isf(self, tail: Floats) -> Any:
        return special.ndtri(tail / 2) ** 2

    def pdf(self, y: Floats) -> Any:
        return np.exp(-y / 2) / np.sqrt(2 * math.pi * y)


def _storey(median_p: Any, count: Any, n: int) -> Integers:
    """Storey's number of false nulls, from the `count` of p-values up to their median."""
    # The numerator is negative wherever the floor of the denominator applies.
    estimate = (count - n * median_p - 1) / np.maximum(1 - median_p, 1 / n)
    estimate = np.maximum(estimate, math.log(n) ** LEAST_K_POWER)
    return np.asarray(np.clip(estimate, 1, n), np.int64)


def _counts(rows: Floats, k: Count, null: Any) -> Integers:
    """How many values of each row are summed."""
    if k is not Estimated.BY_STOREY:
        return np.full(len(rows), k, np.int64)
    # The median p-value needs the tails of the two middle values only.
    n = rows.shape[1]
    places = [(n - 1) // 2, n // 2]
    middle = wait_for(lambda: np.partition(rows, places, axis=1), rows.size)[:, places]
    median_p = null.sf(middle).mean(axis=1)
    if np.isnan(median_p).any():
        raise ValueError(BAD_NULL)
    return _storey(median_p, (rows >= middle[:, 1:]).sum(axis=1), n)


def order_sums(rows: Floats, k: Count, null: Any) -> Sums:
    n = rows.shape[1]
    counts = _counts(rows, k, null)
    ranks = np.arange(1.0, counts.max() + 1)
    # These are exp(−v_r), H(v_r) and A_r.
    tails = np.exp(in_blocks(special.digamma, ranks) - special.digamma(n + 1))
    levels = in_blocks(null.isf, tails)
    slopes = np.cumsum(tails / in_blocks(null.pdf, levels))

    centres = np.cumsum(levels)[counts - 1]
    up_to_k = np.cumsum((slopes / ranks) ** 2)[counts - 1]
    past_k = slopes[counts - 1] ** 2 * (special.zeta(2, counts + 1) - special.zeta(2, n + 1))
    scales = np.sqrt(up_to_k + past_k)
    if not np.isfinite(centres + scales).all():
        raise ValueError(BAD_NULL)
    # A simulation shares its blocks among threads, so each block takes one.
    totals = _core.top_sums(borrowable(rows), counts, 1)
    return Sums(totals, counts, centres, scales)


def order_sums_of_squares(scores: Floats, k: Count) -> Sums:
    return order_sums(scores**2, k, _SquaredNormal())


def order_sums_of_effects(means: Floats, variances: Floats, sizes: Floats, k: Count) -> Sums:
    grand_means = means @ sizes / sizes.sum()
    squares = sizes * (means - grand_means[:, None]) ** 2 / variances[:, None]
    sums = order_sums(squares, k, _SquaredNormal())
    # The estimated variance divides the whole sum, and has a relative variance of 2/freedom.
    freedom = sizes.sum() - len(sizes)
    return replace(sums, scales=np.sqrt(sums.scales**2 + 2 * sums.centres**2 / freedom))


def summarise_groups(values: Floats, codes: Integers) -> GroupSummary:
    means = np.bincount(codes, values) / np.bincount(codes)
    squares = float(((values - means[codes]) ** 2).sum())
    return GroupSummary(means, squares / (len(values) - len(means)))


def default_hard_threshold(n: int) -> float:
    return 2 * math.log(n / math.log(n) ** 2)


def hard_sums(scores: Floats, threshold: float) -> Sums:
    rows, n = scores.shape
    squares = scores**2
    kept = squares > threshold
    # Fan's centre and variance are the first two terms of their expansions in 1/threshold.
    leading = n * math.sqrt(2 * threshold / math.pi) * math.exp(-threshold / 2)
    return Sums(
        totals=np.einsum("ij,ij->i", squares, kept),
        counts=np.count_nonzero(kept, axis=1),
        centres=np.full(rows, leading * (1 + 1 / threshold)),
        scales=np.full(rows, math.sqrt(leading * (threshold + 3))),
    )


def normal_log_tail(total: float, centre: float, scale: float) -> float:
    return float(special.log_ndtr((centre - total) / scale))


def chi2_log_tail(total: float, centre: float, scale: float) -> float:
    return log_chi2_tail(2 * total * centre / scale**2, 2 * (centre / scale) ** 2)


def order_log_tail(n: float, k: int, total: float, freedom: float) -> float:
    return _core.log_order_tail(n, k, total, freedom)


def hard_log_tail(n: int, threshold: float, total: float) -> float:
    return _core.log_hard_tail(n, threshold, total)


def enhance_simes(log_pvalue: float, p: Floats, k: Count) -> float:
    n = len(p)
    if k is Estimated.BY_STOREY:
        median = wait_for(lambda: np.median(p), n)
        # With k = n the p-value would be 0 whatever the data.
        k = min(int(_storey(median, np.count_nonzero(p <= median), n)), n - 1)
    return log_pvalue + math.log1p(-k / n)
