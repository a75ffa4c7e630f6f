"""The classical tests of the global null."""

import math

import numpy as np

from ... import _core
from ..._base.arguments import Floats, Mask
from ..._base.outcomes import Maximum
from ..._base.scales import Scale, to_log
from .comparison import Comparison, Correction
from ..order_threshold.chi2_tail import log_chi2_tail

# Šidák's p-value is below Bonferroni's by a relative n·p/2. Where the log of n·p is below this,
# that is less than rounding, and p itself may underflow.
LOG_CORRECTIONS_AGREE = -40
# Below this log of a p-value, or of its complement, its Cauchy score is near overflow.
LOG_COTANGENT_OVERFLOWS = -650


def tukey(values: Floats, scale: Scale, n: int, level: float) -> Comparison:
    # P-values are compared as they are, since logarithms could round two of them to a tie.
    below = values <= level if scale is Scale.P else to_log(values, scale) <= math.log(level)
    count = int(np.count_nonzero(below))
    score = (count - n * level) / math.sqrt(n * level * (1 - level))
    maximum = Maximum(score, count, level, math.log(level), n)
    return Comparison(maximum, _core.log_binomial_tail(count, n, level))


def minimum_p(values: Floats, scale: Scale, n: int, correction: Correction) -> Comparison:
    log_least = float(to_log(values, scale).min())
    least = math.exp(log_least)
    log_pvalue = min(log_least + math.log(n), 0.0)
    if correction is Correction.SIDAK and log_pvalue > LOG_CORRECTIONS_AGREE:
        log_pvalue = _core.log_binomial_tail(1, n, least)
    return Comparison(Maximum(-log_least, 1, least, log_least, n), log_pvalue)


def fisher(values: Floats, scale: Scale) -> Comparison:
    logs = to_log(values, scale)
    n = len(values)
    statistic = -2 * float(logs.sum())
    # The least log, rather than the threshold's, tells whether a p-value of 0 is to blame for inf.
    maximum = Maximum(statistic, n, math.exp(logs.max()), logs.min(), n)
    return Comparison(maximum, log_chi2_tail(statistic, 2 * n))


def cauchy(values: Floats, scale: Scale, weights: Floats) -> Comparison:
    """The score of p is cot(πp), which is taken from whichever end of [0, 1] is the nearer."""
    log_p = to_log(values, scale)
    log_q = _log_complements(values, scale, log_p)
    is_small = log_p < log_q
    log_nearer = np.minimum(log_p, log_q)
    if log_nearer.min() > LOG_COTANGENT_OVERFLOWS:
        nearer = np.minimum(values, 1 - values) if scale is Scale.P else np.exp(log_nearer)
        # Near one half the tangent keeps the digits of a score, and near 0 the cotangent.
        sizes = np.where(nearer > 0.25, np.tan(np.pi * (0.5 - nearer)), 1 / np.tan(np.pi * nearer))
        mean = math.fsum((weights * np.where(is_small, sizes, -sizes)).tolist())
        smaller_tail = math.atan2(1, abs(mean)) / math.pi
        log_pvalue = math.log(smaller_tail) if mean > 0 else math.log1p(-smaller_tail)
    else:
        mean, log_pvalue = _extreme_cauchy(log_nearer, is_small, weights)
    least = float(log_p.min())
    return Comparison(Maximum(mean, 1, math.exp(least), least, len(values)), log_pvalue)


def _log_complements(values: Floats, scale: Scale, log_p: Floats) -> Floats:
    """log(1 − p)."""
    if scale is Scale.Z:
        return to_log(-values, scale)
    with np.errstate(divide="ignore"):
        if scale is Scale.ABS_Z:
            from scipy.special import erf

            return np.asarray(np.log(erf(np.abs(values) / math.sqrt(2))))
        return np.log(-np.expm1(log_p))


def _extreme_cauchy(log_nearer: Floats, is_small: Mask, weights: Floats) -> tuple[float, float]:
    """The mean score and its log tail, in logarithms, where some score is beyond doubles."""
    from scipy.special import logsumexp

    with np.errstate(all="ignore"):
        # cot(πx) is 1/(πx) times a factor that falls from 1 to 0 as x rises to one half.
        angles = np.pi * np.maximum(np.exp(log_nearer), math.exp(LOG_COTANGENT_OVERFLOWS))
        logs = np.log(weights) - math.log(math.pi) - log_nearer + np.log(angles / np.tan(angles))
        gains, losses = (logsumexp(np.where(side, logs, -np.inf)) for side in (is_small, ~is_small))
        if gains == losses:
            return (math.nan, math.nan) if gains == math.inf else (0.0, -math.log(2))
        log_size = max(gains, losses) + float(np.log(-np.expm1(-abs(gains - losses))))
        size = float(np.exp(log_size))
    if size < math.inf:
        log_tail = math.log(math.atan2(1, size) / math.pi)
    else:
        log_tail = -log_size - math.log(math.pi)
    return (size, log_tail) if gains > losses else (-size, math.log1p(-math.exp(log_tail)))


def studentised_ranges(rows: Floats) -> Floats:
    return np.asarray(np.ptp(rows, axis=1) / rows.std(axis=1, ddof=1))


def range_tail(statistic: float, n: int, freedom: float) -> float:
    from scipy import stats

    return float(stats.studentized_range.sf(statistic, n, freedom))


def log_range_bound(statistic: float, n: int, freedom: float) -> float:
    from scipy import stats

    difference = stats.norm if freedom == math.inf else stats.t(freedom)
    return math.log(n * (n - 1)) + float(difference.logsf(statistic / math.sqrt(2)))
