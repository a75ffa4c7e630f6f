"""The classical tests of the global null, each from its definition."""

import math
from decimal import MAX_EMAX, Context, Decimal, localcontext

import numpy as np
from scipy import special, stats

from ..._base.arguments import Floats
from ..._base.outcomes import Maximum
from ..._base.scales import Scale, to_log
from .comparison import Comparison, Correction
from ...reference.statistics import log_order_cdf

# The largest of up to 1e12 normal values lies in this range but for a chance of 1e-18. The
# trapezoidal rule is exact to rounding on such smooth integrands, at a fraction of their width.
LARGEST_VALUES = np.linspace(-9, 12, 526)
# An estimated standard deviation is integrated over this many values, between these quantiles.
SPREADS = 1000
SPREAD_TAIL = 1e-16
# With more degrees of freedom than this, the estimate is too close to the truth to matter.
KNOWN_SPREAD_FREEDOM = 1e12
# Below this log of an angle, its tangent is the angle to rounding.
LOG_LINEAR_TANGENT = -40


def tukey(values: Floats, scale: Scale, n: int, level: float) -> Comparison:
    log_level = math.log(level)
    count = int(np.sum(values <= level if scale is Scale.P else to_log(values, scale) <= log_level))
    score = math.sqrt(n) * (count / n - level) / math.sqrt(level * (1 - level))
    # At least `count` p-values are below the level if the order statistic of that rank is.
    log_pvalue = float(log_order_cdf(np.float64(count), n, log_level)) if count else 0.0
    return Comparison(Maximum(score, count, level, log_level, n), log_pvalue)


def minimum_p(values: Floats, scale: Scale, n: int, correction: Correction) -> Comparison:
    log_least = min(to_log(values, scale).tolist())
    least = math.exp(log_least)
    log_pvalue = min(math.log(n) + log_least, 0.0)
    # Šidák's 1 − (1 − p)^n is n·p to every digit long before p underflows.
    if correction is Correction.SIDAK and np.finfo(float).tiny < least < 1:
        log_none_as_small = n * math.log1p(-least)
        log_pvalue = float(stats.expon.logcdf(-log_none_as_small))
    return Comparison(Maximum(-log_least, 1, least, log_least, n), log_pvalue)


def fisher(values: Floats, scale: Scale) -> Comparison:
    """Each −log p is the wait for an event of a Poisson process. The n waits take as long as they
    did in all if fewer than n events happen in that time."""
    logs = to_log(values, scale)
    n = len(logs)
    time = -sum(logs.tolist())
    log_pvalue = -math.inf
    if time < math.inf:
        log_pvalue = min(float(special.logsumexp(stats.poisson.logpmf(np.arange(n), time))), 0.0)
    return Comparison(Maximum(2 * time, n, math.exp(logs.max()), logs.min(), n), log_pvalue)


def cauchy(values: Floats, scale: Scale, weights: Floats) -> Comparison:
    """A weighted mean of standard Cauchy values is one too. Decimals hold scores of any size."""
    logs = to_log(values, scale)
    least = float(logs.min())
    if least == -math.inf and logs.max() == 0:
        return Comparison(Maximum.undefined(len(logs)), math.nan)

    def score(log_p: float) -> Decimal:
        if log_p < LOG_LINEAR_TANGENT:
            return Decimal(-log_p).exp() / Decimal(math.pi)
        if log_p == 0:
            return Decimal("-Infinity")
        if log_p < -math.log(2):
            return Decimal(1 / math.tan(math.pi * math.exp(log_p)))
        return Decimal(1 / math.tan(math.pi * math.expm1(log_p)))

    with localcontext(Context(Emax=MAX_EMAX)):
        pairs = zip(weights.tolist(), logs.tolist(), strict=True)
        mean = sum((Decimal(weight) * score(log_p) for weight, log_p in pairs), Decimal(0))
        if mean > math.exp(-LOG_LINEAR_TANGENT):
            log_pvalue = -float(mean.ln()) - math.log(math.pi)
        else:
            smaller = math.atan2(1, abs(float(mean))) / math.pi
            log_pvalue = math.log(smaller) if mean > 0 else math.log1p(-smaller)
    return Comparison(Maximum(float(mean), 1, math.exp(least), least, len(logs)), log_pvalue)


def studentised_ranges(rows: Floats) -> Floats:
    scores = stats.zscore(rows, axis=1, ddof=1)
    return np.asarray(scores.max(axis=1) - scores.min(axis=1))


def range_tail(statistic: float, n: int, freedom: float) -> float:
    """Given the largest value z, the range is below w if all the others are above z − w."""
    if freedom > KNOWN_SPREAD_FREEDOM:
        spreads = weights = np.ones(1)
    else:
        law = stats.chi(freedom, scale=freedom**-0.5)
        spreads = np.geomspace(law.ppf(SPREAD_TAIL), law.isf(SPREAD_TAIL), SPREADS)
        weights = spreads * law.pdf(spreads)
    z = LARGEST_VALUES
    log_below = special.log_ndtr(z)
    density_of_largest = np.exp((n - 1) * log_below - z**2 / 2)
    share_too_low = np.exp(special.log_ndtr(z - statistic * spreads[:, None]) - log_below)
    tails = np.average(1 - (1 - share_too_low) ** (n - 1), axis=1, weights=density_of_largest)
    return float(np.average(tails, weights=weights))


def log_range_bound(statistic: float, n: int, freedom: float) -> float:
    """Each pair has a two-sided t test, or a z test if the standard deviation is known."""
    t = statistic / math.sqrt(2)
    one_side = special.log_ndtr(-t) if freedom == math.inf else stats.t.logcdf(-t, freedom)
    return math.log(2 * math.comb(n, 2)) + float(one_side)
