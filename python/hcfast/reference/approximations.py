"""The published approximations to the null tail, each as a logarithm."""

import math

import numpy as np
from scipy import special, stats

from .._base.arguments import Floats
from .._base.statistics import Identity
from .statistics import log_binomial, log_boundary, log_cutoff


def _li_siegmund_sum(stat: Identity, n: int, k: Floats, b: float) -> float:
    """Σ Binomial(k; n, C)·[1 − (n − k + 1)·C′/(n(1 − C))], with C′ by a central difference."""
    low, high = k - 1e-5, np.minimum(k + 1e-5, n)
    log_level, cutoff = log_boundary(stat, k, n, b), log_cutoff(stat, n)
    slope = (
        n
        * (np.exp(log_boundary(stat, high, n, b)) - np.exp(log_boundary(stat, low, n, b)))
        / (high - low)
    )
    factors = np.maximum(1 - (n - k + 1) * slope / (-n * np.expm1(log_level)), 0)
    masses, used = log_binomial(k, n, log_level), log_level > cutoff
    if stat == "mhc":
        hidden = log_binomial(k, n, cutoff) + log_level - cutoff
        factors *= -np.expm1(np.minimum(hidden - masses, 0))
    return float(special.logsumexp(masses[used], b=factors[used])) if used.any() else -math.inf


def li_siegmund(stat: Identity, n: int, k: Floats, b: float) -> float:
    """The sum; but 1 on the near side of its peak, where it means nothing."""
    if b <= 0:
        return 0.0
    value = _li_siegmund_sum(stat, n, k, b)
    return 0.0 if b < 2 and _li_siegmund_sum(stat, n, k, b + 1e-3) > value else min(value, 0.0)


def darling_erdos(stat: Identity, n: int, k: Floats, b: float) -> float:
    log_log = math.log(math.log(n))
    centre = 2 * log_log + (math.log(log_log) - math.log(4 * math.pi)) / 2
    x = math.sqrt(2 * log_log) * b * (2 if stat == "jw" else 1) - centre
    return -x if x > 40 else math.log(-math.expm1(-math.exp(min(-x, 40))))


def ornstein_uhlenbeck(stat: Identity, n: int, k: Floats, b: float) -> float:
    b *= 2 if stat == "jw" else 1
    if not 1 <= b < 1e150:
        return 0.0 if b < 1 else -math.inf
    first, last = special.logit(np.minimum(k[[0, -1]], n - 1) / n) if n > 1 else (0, 0)
    clumps = math.log((last - first) / 2 * b) + stats.norm.logpdf(b) if last > first else -math.inf
    return float(min(max(clumps, stats.norm.logsf(b)), 0.0))


APPROXIMATIONS = {
    "li-siegmund": li_siegmund,
    "darling-erdos": darling_erdos,
    "ornstein-uhlenbeck": ornstein_uhlenbeck,
}
