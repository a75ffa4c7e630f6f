"""Order thresholding in a one-way analysis of variance (Kim and Akritas 2010, section 4)."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import Floats, Integers, within, worker_count
from ..._base.parallel import Runner
from ..._base.sets import AxisSets, GroupedSets
from ..._engine.applications.order_thresholding import Count
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from ..order_threshold.arguments import LARGEST, checked_k
from ..order_threshold.calibration import Calibration, SumMethod, calibrated
from ..order_threshold.result import ThresholdTestResult

# A spread below this share of the largest mean is no more than the rounding of the means.
ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class _Layout:
    """The observations, the group of each, and the size of each group."""

    values: Floats
    codes: Integers
    sizes: Floats


def hanova(
    x: ArrayLike,
    groups: ArrayLike | None = None,
    k: int | None = None,
    *,
    method: str = "normal",
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> ThresholdTestResult:
    """One-way analysis of variance for many small groups, of which only a few may differ.

    It sums the k largest of the squared standardised group effects, all of which make up the F
    statistic. The observations are normal with one variance.

    Parameters
    ----------
    x : array_like
        A matrix with one row for each group, or a vector if `groups` is given.
    groups : array_like, optional
        The label of each observation.
    k, replicates, rng, executor, progress, workers
        As in `order_threshold_test`.
    method : {"normal", "monte-carlo"}
        The normal limit needs groups of equal size; simulation does not.

    Returns
    -------
    ThresholdTestResult

    References
    ----------
    M. H. Kim and M. G. Akritas (2010), Order thresholding, *Annals of Statistics* 38, 2314-2350.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(1000, 5))
    >>> x[:10] += 2
    >>> hanova(x).pvalue < 1e-6
    True
    """
    engine = chosen_engine()
    sum_method = SumMethod.parse("method", method, among=(SumMethod.NORMAL, SumMethod.MONTE_CARLO))
    layout = _checked_layout(engine, x, groups, sum_method)
    n = len(layout.sizes)
    count = checked_k(k, n)
    runner = Runner.checked(worker_count(workers), executor, progress)

    summary = engine.order_thresholding.summarise_groups(layout.values, layout.codes)
    if summary.variance <= (ROUNDING * np.abs(summary.means).max()) ** 2:
        raise ValueError(
            "x is constant within every group, so there is no variance to test against"
        )
    sums = engine.order_thresholding.order_sums_of_effects(
        summary.means[None], np.array([summary.variance]), layout.sizes, count
    )
    # Sorted sizes make the draws independent of the order of the groups.
    block = partial(_simulate, engine, np.sort(layout.sizes), count)
    return calibrated(engine, sums, n, Calibration(sum_method, replicates, rng, runner), block)


def _checked_layout(
    engine: Engine, x: ArrayLike, groups: ArrayLike | None, method: SumMethod
) -> _Layout:
    values = within("x", x, -LARGEST, LARGEST)
    if values.ndim != (2 if groups is None else 1):
        raise ValueError(
            f"x has shape {values.shape}; pass one row for each group, or a vector with groups"
        )
    if groups is None:
        groups = np.repeat(np.arange(len(values)), values.shape[1])
    sets = GroupedSets.of(AxisSets.of(values, None), groups, engine.factorise)
    sizes = np.bincount(sets.codes).astype(np.float64)
    if not 2 <= len(sizes) < values.size:
        raise ValueError(
            f"x has {values.size} observations in {len(sizes)} groups; it needs two groups, "
            "and a repeated observation"
        )
    if method is SumMethod.NORMAL and sizes.min() < sizes.max():
        raise ValueError(
            f"the groups are unbalanced, with sizes from {sizes.min():.0f} to {sizes.max():.0f}; "
            "method='normal' needs equal sizes, so use 'monte-carlo'"
        )
    return _Layout(sets.values, sets.codes, sizes)


def _simulate(
    engine: Engine, sizes: Floats, k: Count, rng: np.random.Generator, rows: int
) -> Floats:
    """The statistic depends only on the group means and the pooled variance, so those are drawn."""
    freedom = sizes.sum() - len(sizes)
    means = rng.standard_normal((rows, len(sizes))) / np.sqrt(sizes)
    variances = rng.chisquare(freedom, rows) / freedom
    return engine.order_thresholding.order_sums_of_effects(means, variances, sizes, k).statistics
