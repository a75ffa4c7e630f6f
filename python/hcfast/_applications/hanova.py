"""Order thresholding in a one-way analysis of variance (Kim and Akritas 2010, section 4)."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats, choice, within, worker_count
from .._base.parallel import Runner
from .._base.sets import AxisSets, GroupedSets
from .._engine.selection import chosen_engine
from .order_threshold import (
    LARGEST,
    OrderSum,
    SquaredNormal,
    ThresholdTestResult,
    calibrated,
    checked_k,
)


def _squared_effects(means: Floats, sizes: Floats, variance: Any) -> Floats:
    return np.asarray(sizes * (means - (means @ sizes / sizes.sum())[..., None]) ** 2 / variance)


def _draw_effects(sizes: Floats, rng: np.random.Generator, rows: int) -> Floats:
    freedom = sizes.sum() - len(sizes)
    means = rng.standard_normal((rows, len(sizes))) / np.sqrt(sizes)
    return _squared_effects(means, sizes, rng.chisquare(freedom, (rows, 1)) / freedom)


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

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(1000, 5))
    >>> x[:10] += 2
    >>> hanova(x).pvalue < 1e-6
    True
    """
    values, method = (
        within("x", x, -LARGEST, LARGEST),
        choice("method", method, ("normal", "monte-carlo")),
    )
    if values.ndim != (2 if groups is None else 1):
        raise ValueError(
            f"x has shape {values.shape}; pass one row for each group, or a vector with groups"
        )
    engine = chosen_engine()
    sets = GroupedSets.of(
        AxisSets.of(values, None),
        np.repeat(np.arange(len(values)), values.shape[1]) if groups is None else groups,
        engine.factorise,
    )
    codes, values = np.asarray(sets.codes), sets.values
    sizes = np.bincount(codes).astype(np.float64)
    count, freedom = len(sizes), len(values) - len(sizes)
    if count < 2 or freedom < 1:
        raise ValueError(
            f"x has {len(values)} observations in {count} groups; it needs two groups, "
            "and a repeated observation"
        )
    if method == "normal" and sizes.min() < sizes.max():
        raise ValueError(
            f"the groups are unbalanced, with sizes from {sizes.min():.0f} to {sizes.max():.0f}; "
            "method='normal' needs equal sizes, so use 'monte-carlo'"
        )
    means = np.bincount(codes, values) / sizes
    variance = float(((values - means[codes]) ** 2).sum()) / freedom
    if variance <= (4 * np.finfo(float).eps * np.abs(means).max()) ** 2:
        raise ValueError(
            "x is constant within every group, so there is no variance to test against"
        )
    summed = OrderSum(engine.top_sums, SquaredNormal(), checked_k(k, count), freedom / count)
    parts = summed(_squared_effects(means, sizes, variance)[None])
    block = partial(summed.block, partial(_draw_effects, np.sort(sizes)))
    runner = Runner.checked(worker_count(workers), executor, progress)
    return calibrated(parts, count, method, block, replicates, rng, runner)
