"""The largest term of thresholded higher criticism, for each kind of null distribution.

Between two deviations the count is fixed and the term rises with the level. So the levels that
matter are those just below each deviation, and the upper end of the range.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.arguments import Bounds, Floats
from ..._base.interrupts import in_blocks, sorted_values, wait_for
from ..._base.methods import Method
from ..._base.scales import Scale
from ..._base.statistics import Named
from .peak import NO_LEVEL, Levels, Peak, TestedPeak
from ..._engine.conversions import SOLVERS, core_method, core_statistic
from ..._engine.protocol import Calculation
from .terms import largest_term, level_term

# With a null for each component, every level costs n tails. So the sums are computed at this many
# levels, between which they are smooth, and interpolated to rank the rest.
GRID_LEVELS = 128
# The best this many are then computed in full, since interpolation can misorder close terms.
FINALISTS = 16
# An interpolated variance may fall short by this share and still be computed in full.
INTERPOLATION_SLACK = 1e-3
# A level that was solved for must not fall on the wrong side of a limit through rounding.
ROUNDING_SLACK = 1e-12
# This leaves SciPy's root finder only its relative tolerance, since the scale is the user's.
NO_ABSOLUTE_TOLERANCE = 1e-300


class _Count(NamedTuple):
    """The null mean and variance of the number of deviations above a level."""

    mean: float
    variance: float


def _deviations(differences: Floats, levels: Levels) -> Floats:
    return np.abs(differences) if levels.two_sided else differences


def _tails(null: Any, level: Any, two_sided: bool) -> Floats:
    tails = np.minimum(null.sf(level) + null.cdf(-level), 1) if two_sided else null.sf(level)
    return np.asarray(tails, np.float64)


def _level_of_tail(null: Any, tail: float, two_sided: bool) -> float:
    """The level that a deviation exceeds with this probability, which is at most 1/2."""
    from scipy.optimize import brentq

    # The tail is above 1/2 at `low`, and at most half of what is sought at `high`.
    if two_sided:
        low = 0.0
        high = max(null.isf(tail / 4), -null.ppf(tail / 4))
    else:
        low = null.isf(0.75)
        high = null.isf(tail / 2)

    def excess(level: float) -> Any:
        return _tails(null, level, two_sided) - tail

    return float(brentq(excess, low, high, xtol=NO_ABSOLUTE_TOLERANCE))


def _log_pvalue(term: float, n: int, least_tail: float, most_tail: float) -> float:
    """The chance that n uniform values cross HC's boundary between these two tails."""
    law = _core.Null(core_statistic(Named.HC), n, 1, n, core_method(Calculation()), None)
    boundary = law.boundary(term, False)
    within_reach = boundary >= least_tail * (1 - ROUNDING_SLACK)
    lower = np.where(within_reach, np.minimum(boundary, most_tail), 0)
    return _core.band_crossing(Bounds(lower, None), SOLVERS[Method.EXACT], None)["log"]


def common_null(differences: Floats, null: Any, levels: Levels) -> TestedPeak:
    """On the scale of the tail S, this is higher criticism of p-values within a range."""
    deviations = _deviations(differences, levels)
    n = len(deviations)
    # The variance n·S(1 − S) is large enough for S from `margin` to 1 − `margin`.
    share = levels.least_variance / n
    margin = 2 * share / (1 + math.sqrt(max(1 - 4 * share, 0)))
    upper_tail, lower_tail = _tails(null, np.array([levels.upper, levels.lower]), levels.two_sided)
    least_tail = max(upper_tail, margin)
    most_tail = min(lower_tail, 1 - margin)
    if not least_tail < most_tail:
        raise ValueError(NO_LEVEL)
    upper = _level_of_tail(null, margin, levels.two_sided) if margin > upper_tail else levels.upper

    descending = sorted_values(deviations[deviations > levels.lower])[::-1]
    # Rounding must not disorder the p-values. A deviation past the range counts at its end.
    p = in_blocks(lambda block: _tails(null, block, levels.two_sided), descending)
    p = np.maximum.accumulate(p)
    p = np.maximum(p, least_tail)
    best = largest_term(p[p < most_tail], Scale.P, n, first_rank=1)
    least_possible = level_term(n, 0, least_tail)
    if best.term <= least_possible:
        return TestedPeak(Peak(least_possible, upper, 0), log_pvalue=0.0)
    peak = Peak(best.term, min(float(descending[best.rank - 1]), upper), best.rank)
    return TestedPeak(peak, _log_pvalue(best.term, n, least_tail, most_tail))


def separate_nulls(differences: Floats, null: Any, levels: Levels) -> Peak:
    from scipy.interpolate import CubicSpline
    from scipy.optimize import brentq

    def null_count(level: float) -> _Count:
        tails = _tails(null, level, levels.two_sided)
        return _Count(float(tails.sum()), float(tails @ (1 - tails)))

    def spare_variance(level: float) -> float:
        return null_count(level).variance - levels.least_variance * (1 + ROUNDING_SLACK)

    ordered = sorted_values(_deviations(differences, levels))
    # Where each tail of every component is this small, the variance is too small.
    slight = levels.least_variance / (4 * len(ordered))
    lowest = np.min(null.ppf(slight))
    lower = max(levels.lower, lowest)
    upper = min(levels.upper, max(np.max(null.isf(slight)), -lowest))
    grid = np.linspace(lower, upper, GRID_LEVELS)
    on_grid = [null_count(level) for level in grid]
    usable = np.flatnonzero([count.variance >= levels.least_variance for count in on_grid])
    if lower >= upper or len(usable) == 0:
        raise ValueError(NO_LEVEL)
    last = usable[-1]
    if last + 1 < GRID_LEVELS:
        upper = brentq(spare_variance, grid[last], grid[last + 1], xtol=NO_ABSOLUTE_TOLERANCE)

    candidates = np.append(ordered[(ordered > lower) & (ordered < upper)], upper)
    below = wait_for(lambda: np.searchsorted(ordered, candidates), len(ordered))
    counts = len(ordered) - below
    if len(candidates) > GRID_LEVELS:
        # The square roots fall less steeply than the sums, and so interpolate better.
        root_means, spreads = CubicSpline(grid, np.sqrt(on_grid))(candidates).T
        allowed = spreads**2 >= levels.least_variance * (1 - INTERPOLATION_SLACK)
        rough_terms = np.where(allowed, (counts - root_means**2) / spreads, -np.inf)
        finalists = wait_for(lambda: np.argsort(rough_terms), len(candidates))[-FINALISTS:]
        candidates = candidates[finalists]
        counts = counts[finalists]

    peaks = []
    for level, count in zip(candidates.tolist(), counts.tolist(), strict=True):
        expected = null_count(level)
        if expected.variance >= levels.least_variance:
            peaks.append(Peak((count - expected.mean) / math.sqrt(expected.variance), level, count))
    if not peaks:
        raise ValueError(NO_LEVEL)
    return max(peaks, key=lambda peak: (peak.term, peak.level))


def pooled_nulls(differences: Floats, residuals: Floats, window: int, levels: Levels) -> Peak:
    # With m rows, a residual has variance (m − 1)/m, and a new vector's difference (m + 1)/m.
    rows = len(residuals)
    widened = (residuals * math.sqrt((rows + 1) / (rows - 1))).ravel()
    peak = _core.pooled_maximum(
        _deviations(differences, levels),
        _deviations(widened, levels),
        window,
        levels.lower,
        levels.upper,
        levels.least_variance,
    )
    if peak is None:
        raise ValueError(NO_LEVEL)
    return Peak(**peak)
