"""The classical tests of the global null."""

import math

import numpy as np

from ... import _core
from ..._base.arguments import Floats
from ..._base.outcomes import Maximum
from ..._base.scales import Scale, to_log
from ..applications.comparators import Comparison, Correction
from .chi2_tail import log_chi2_tail

# Šidák's p-value is below Bonferroni's by a relative n·p/2. Where the log of n·p is below this,
# that is less than rounding, and p itself may underflow.
LOG_CORRECTIONS_AGREE = -40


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


def studentised_ranges(rows: Floats) -> Floats:
    return np.asarray(np.ptp(rows, axis=1) / rows.std(axis=1, ddof=1))


def range_tail(statistic: float, n: int, freedom: float) -> float:
    from scipy import stats

    return float(stats.studentized_range.sf(statistic, n, freedom))


def log_range_bound(statistic: float, n: int, freedom: float) -> float:
    from scipy import stats

    difference = stats.norm if freedom == math.inf else stats.t(freedom)
    return math.log(n * (n - 1)) + float(difference.logsf(statistic / math.sqrt(2)))
