"""Thresholded higher criticism for signal detection (Delaigle and Hall).

With V_j the deviation of component j, S_j(u) its null chance of exceeding u, and
ψ(u) = Σ S_j(1 − S_j), the statistic is minus the largest (#{V_j > u} − Σ S_j)/√ψ over a range of u.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Bounds, Floats, choice, integer, real, within
from .._base.methods import Method
from .._base.scales import Scale
from .._base.statistics import Design, Named
from .._engine.protocol import Calculation, Engine, Event
from .._engine.selection import chosen_engine

LARGEST = 1e300
# With a null for each component, the sums are computed at this many levels and interpolated to
# rank the rest, of which this many are then computed too.
LEVELS = 128
FINALISTS = 16

# The largest term, the level that attains it, and the number of deviations that reach that level.
Peak = tuple[float, float, int]


@dataclass(frozen=True)
class ThresholdedResult:
    """The result of `thresholded_hc`.

    Attributes
    ----------
    statistic : float
        An infimum, as in the paper: large negative values are significant.
    level : float
        The deviation at which it is attained.
    k : int
        The number of components that deviate that far.
    n : int
        The number of components.
    pvalue, log_pvalue : float or None
        Exact, for independent components with one null distribution. None if the components
        have different null distributions.
    """

    __module__ = "hcfast"
    statistic: float
    level: float
    k: int
    n: int
    pvalue: float | None
    log_pvalue: float | None


def level_term(n: int, count: int, tail: float) -> float:
    """The term of a level that `count` of n deviations exceed, each with this null probability."""
    if 0 < tail < 1:
        return (count - n * tail) / math.sqrt(n * tail * (1 - tail))
    return 0.0 if count == n * tail else math.copysign(math.inf, count - n * tail)


def threshold_range(thresholds: Any) -> tuple[float, float]:
    if np.shape(thresholds) != (2,):
        raise ValueError(f"thresholds={thresholds!r} must be a pair (lower, upper)")
    lower, upper = (real("thresholds", bound) for bound in thresholds)
    if not lower < upper:
        raise ValueError(f"thresholds={thresholds!r} must have its lower end below its upper")
    return lower, upper


def _tails(null: Any, levels: Any, two_sided: bool) -> Floats:
    tails = np.minimum(null.sf(levels) + null.cdf(-levels), 1) if two_sided else null.sf(levels)
    return np.asarray(tails, np.float64)


def _common(
    engine: Engine,
    deviations: Floats,
    null: Any,
    two_sided: bool,
    lower: float,
    upper: float,
    variance: float,
) -> tuple[Peak, float]:
    """The peak and its log p-value. On the scale of S, the range is [least, most]."""
    from scipy.optimize import brentq

    n = len(deviations)
    edge = 2 * variance / n / (1 + math.sqrt(max(1 - 4 * variance / n, 0)))
    least, most = _tails(null, np.array([upper, lower]), two_sided)
    if edge > least and edge < most:
        ends = (
            (0.0, max(null.isf(edge / 4), -null.ppf(edge / 4)))
            if two_sided
            else null.isf([0.75, edge / 2])
        )
        upper = brentq(lambda u: _tails(null, u, two_sided) - edge, *ends, xtol=1e-300)
    least, most = max(least, edge), min(most, 1 - edge)
    if not least < most:
        raise ValueError(_NO_LEVEL)
    beyond = np.sort(deviations[deviations > lower])[::-1]
    p = np.maximum(np.maximum.accumulate(_tails(null, beyond, two_sided)), least)
    p = p[p < most]
    ((term, k),) = engine.criticism_by_runs(p, Scale.P, n, [len(p)])
    if term <= level_term(n, 0, least):
        return (level_term(n, 0, least), upper, 0), 0.0
    law = engine.law(Design(Named.HC, n, 1, n), Calculation(), None)
    levels = law.boundary(term, False)
    # The slack keeps the observed rank in the event where its level is the end of the range.
    levels = np.where(levels >= least * (1 - 1e-12), np.minimum(levels, most), 0)
    log_tail = engine.band_probability(Bounds(levels, None), Event.CROSS, Method.EXACT, None).log
    return (term, min(float(beyond[k - 1]), upper), k), log_tail


def _separate(
    deviations: Floats, null: Any, two_sided: bool, lower: float, upper: float, variance: float
) -> Peak | None:
    from scipy.interpolate import CubicSpline
    from scipy.optimize import brentq

    def sums(level: float) -> tuple[float, float]:
        tails = _tails(null, level, two_sided)
        return float(tails.sum()), float(tails @ (1 - tails))

    ordered = np.sort(deviations)
    # Beyond the tails of every component, ψ is below any variance that is asked for.
    slight = variance / (4 * len(ordered))
    upper = min(upper, max(np.max(null.isf(slight)), -np.min(null.ppf(slight))))
    lower = max(lower, np.min(null.ppf(slight)))
    grid = np.linspace(lower, upper, LEVELS)
    table = np.array([sums(level) for level in grid])
    (inside,) = np.nonzero(table[:, 1] >= variance)
    if lower >= upper or len(inside) == 0:
        return None
    if inside[-1] + 1 < LEVELS:
        upper = brentq(
            lambda u: sums(u)[1] - variance * (1 + 1e-12), *grid[inside[-1] :][:2], xtol=1e-300
        )
    levels = np.append(ordered[(ordered > lower) & (ordered < upper)], upper)
    counts = len(ordered) - np.searchsorted(ordered, levels)
    if len(levels) > LEVELS:
        mean, spread = CubicSpline(grid, np.sqrt(table))(levels).T
        ranked = np.where(spread**2 >= variance * (1 - 1e-3), (counts - mean**2) / spread, -np.inf)
        finalists = np.argsort(ranked)[-FINALISTS:]
        levels, counts = levels[finalists], counts[finalists]
    peaks = [
        ((count - mean) / math.sqrt(psi), float(level), int(count))
        for level, count, (mean, psi) in zip(levels, counts, map(sums, levels), strict=True)
        if psi >= variance
    ]
    return max(peaks, default=None)


_NO_LEVEL = (
    "no level within thresholds has a count whose variance is min_variance; "
    "widen the one or lower the other"
)


def thresholded_hc(
    z: ArrayLike,
    thresholds: tuple[float, float] = (0.0, math.inf),
    *,
    mean: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    null: Any = None,
    window: int | None = None,
    sides: int = 2,
    min_variance: float = 1.0,
) -> ThresholdedResult:
    """Higher criticism of only those deviations that are in the tail.

    An approximate null distribution is often right in its tail, to a relative error that the
    statistic can bear, where its errors in the bulk would add up to a false signal.

    Parameters
    ----------
    z : array_like
        One value for each component.
    thresholds : (float, float)
        The range of deviations that is searched.
    mean : float or array_like, optional
        The known null mean of each component; by default 0.
    reference : array_like, optional
        Null vectors, one a row, whose mean is used instead.
    null : frozen SciPy distribution, optional
        That of ``z - mean``. Its parameters may be arrays with an entry for each component. By
        default it is normal, with variance 1, plus ``1 / len(reference)`` for an estimated mean.
    window : int, optional
        Estimate each component's null distribution instead, from the residuals of `reference`
        within this many components on either side.
    sides : {2, 1}
        With 1, only upward deviations count.
    min_variance : float
        Levels at which the count of exceedances has a smaller variance are left out.

    Examples
    --------
    >>> z = np.random.default_rng(0).normal(size=10_000)
    >>> z[:50] += 3
    >>> thresholded_hc(z, (2.0, math.inf)).pvalue < 1e-6
    True
    """
    from scipy import stats

    engine = chosen_engine()
    z, two_sided = within("z", z, -LARGEST, LARGEST), choice("sides", sides, (1, 2)) == 2
    if z.ndim != 1 or z.size == 0:
        raise ValueError(f"z has shape {z.shape}, but must hold one value for each component")
    n, (lower, upper) = len(z), threshold_range(thresholds)
    lower, variance = (
        max(lower, 0.0) if two_sided else lower,
        real("min_variance", min_variance, 1e-200),
    )
    if reference is None:
        centre, rows = within("mean", 0.0 if mean is None else mean, -LARGEST, LARGEST), math.inf
        if centre.shape not in ((), (n,)):
            raise ValueError(f"mean has shape {centre.shape}, but z has {n} components")
    else:
        reference = within("reference", reference, -LARGEST, LARGEST)
        if mean is not None or reference.shape[1:] != (n,) or len(reference) == 0:
            raise ValueError(
                f"reference has shape {reference.shape}; it needs {n} columns, as z has, "
                "and no mean beside it"
            )
        centre, rows = reference.mean(axis=0), len(reference)
    deviations, log_tail = np.abs(z - centre) if two_sided else z - centre, None

    if window is not None:
        if not isinstance(reference, np.ndarray) or rows < 2 or null is not None:
            raise ValueError(
                "window pools the residuals of at least two reference rows, and takes no null"
            )
        # A residual has variance (m − 1)/m, and a new vector's deviation (m + 1)/m.
        residuals = ((reference - centre) * math.sqrt((rows + 1) / (rows - 1))).ravel()
        pooled = np.abs(residuals) if two_sided else residuals
        peak = engine.pooled_maximum(
            deviations, pooled, integer("window", window, 0), (lower, upper, variance)
        )
    else:
        null = stats.norm(scale=math.sqrt(1 + 1 / rows)) if null is None else null
        if not all(hasattr(null, part) for part in ("pdf", "sf", "isf")):
            raise TypeError(f"null={null!r} must be a frozen, continuous SciPy distribution")
        middle = np.asarray(null.sf(0.0))
        if middle.shape not in ((), (n,)) or np.isnan(middle).any():
            raise ValueError(
                f"null needs valid parameters: scalars, or one for each of the {n} components"
            )
        if middle.ndim:
            peak = _separate(deviations, null, two_sided, lower, upper, variance)
        else:
            peak, log_tail = _common(engine, deviations, null, two_sided, lower, upper, variance)
    if peak is None:
        raise ValueError(_NO_LEVEL)
    pvalue = None if log_tail is None else math.exp(log_tail)
    return ThresholdedResult(-float(peak[0]), float(peak[1]), peak[2], n, pvalue, log_tail)
