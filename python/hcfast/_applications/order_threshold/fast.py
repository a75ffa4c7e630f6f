"""Sums of the largest values, with their asymptotic means and variances.

With v_r the expected r-th largest of n standard exponentials and H the map from those to the null
distribution, the sum is close to linear in the exponential spacings. Its centre is Σ_{r≤k} H(v_r),
and its variance is Σ_{r≤n} (A_min(r,k)/r)², where A_m = Σ_{r≤m} H′(v_r). The harmonic sums and
the terms past k have closed forms, so that both cost k steps rather than n.

M. H. Kim and M. G. Akritas (2010), Order thresholding, *Annals of Statistics* 38, 2314–2350.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from ... import _core
from ..._base.arguments import Floats, Integers
from ..._base.interrupts import in_blocks
from ..._engine.conversions import borrowable
from .sums import Sums

__all__ = ["SQUARED_NORMAL", "hard_log_tail", "order_log_tail", "top_sums"]


class _SquaredNormal:
    """The chi-square law on one degree of freedom, many times quicker than SciPy's general one."""

    def sf(self, y: Floats) -> Any:
        return special.erfc(np.sqrt(y / 2))

    def isf(self, tail: Floats) -> Any:
        return special.ndtri(tail / 2) ** 2

    def pdf(self, y: Floats) -> Any:
        return np.exp(-y / 2) / np.sqrt(2 * math.pi * y)


SQUARED_NORMAL = _SquaredNormal()


def top_sums(rows: Floats, counts: Integers, null: Any) -> Sums:
    """Sums as many of each row's largest values as `counts` says. They follow the law `null`."""
    n = rows.shape[1]
    ranks = np.arange(1.0, counts.max() + 1)
    # These are exp(−v_r), H(v_r) and A_r.
    tails = np.exp(in_blocks(special.digamma, ranks) - special.digamma(n + 1))
    levels = in_blocks(null.isf, tails)
    slopes = np.cumsum(tails / in_blocks(null.pdf, levels))

    centres = np.cumsum(levels)[counts - 1]
    up_to_k = np.cumsum((slopes / ranks) ** 2)[counts - 1]
    past_k = slopes[counts - 1] ** 2 * (special.zeta(2, counts + 1) - special.zeta(2, n + 1))
    scales = np.sqrt(up_to_k + past_k)
    # A simulation shares its blocks among threads, so each block gets only one thread.
    totals = _core.top_sums(borrowable(rows), counts, 1)
    return Sums(totals, counts, centres, scales)


def order_log_tail(n: float, k: int, total: float, freedom: float) -> float:
    """Returns the log tail, by saddlepoint, of the sum of the k largest of n squared normal scores.

    The sum is divided by a variance estimate on `freedom` degrees, which may be infinite. The
    number n need not be whole; if it is below k + 1, all n scores are summed.
    """
    return _core.log_order_tail(n, k, total, freedom)


def hard_log_tail(n: int, threshold: float, total: float) -> float:
    """Returns the log tail, by saddlepoint, of the sum of the squares that exceed `threshold`."""
    return _core.log_hard_tail(n, threshold, total)
