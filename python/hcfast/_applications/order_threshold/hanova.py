"""Order thresholding in a one-way analysis of variance (Kim and Akritas 2010, section 4)."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import fast_or_plain
from ..._base.arguments import Floats, level, worker_count
from ..._base.parallel import Runner
from .sums import Count
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from .arguments import checked_k
from .calibration import Calibration, SumLaw, SumMethod, calibrated, sum_result
from .result import ThresholdTestResult
from .layout import Layout, group_pvalues
from .normality import departure
from .permutation import permuted
from .simes import enhanced_simes_anova

__all__ = ["enhanced_simes_anova", "hanova"]

METHODS = (SumMethod.SADDLEPOINT, SumMethod.PERMUTATION, SumMethod.MONTE_CARLO, SumMethod.NORMAL)


def hanova(
    x: ArrayLike,
    groups: ArrayLike | None = None,
    k: int | None = None,
    *,
    method: str = "saddlepoint",
    alpha: float = 0.05,
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> ThresholdTestResult:
    """One-way analysis of variance for many small groups, of which only a few may differ.

    It sums the k largest of the squared standardised group effects, all of which make up the F
    statistic. Under the null, all the observations have one distribution.

    Parameters
    ----------
    x : array_like
        A matrix with one row for each group, or a vector if `groups` is given.
    groups : array_like, optional
        The label of each observation.
    k, replicates, rng, executor, progress, workers
        As in `order_threshold_test`.
    method : {"saddlepoint", "permutation", "monte-carlo", "normal"}
        ``"permutation"`` is exact for any distribution. The others need normal errors, and warn if
        they visibly are not. ``"normal"`` is the paper's limit, for groups of equal size only.
    alpha : float
        The chance that any group is named as differing, if none does.

    Returns
    -------
    ThresholdTestResult
        Its `differing` names the groups that are significant by themselves.

    References
    ----------
    Kim, M. H. and Akritas, M. G. (2010). Order thresholding. *Annals of Statistics* 38, 2314-2350.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(1000, 5))
    >>> x[:3] += 3
    >>> result = hanova(x)
    >>> result.pvalue < 1e-6, sorted(result.differing)
    (True, [0, 1, 2])
    """
    engine = chosen_engine()
    sum_method = SumMethod.parse("method", method, among=METHODS)
    alpha = level("alpha", alpha)
    layout = Layout.checked(engine, x, groups)
    _check_balance(layout, sum_method)
    n = len(layout.sizes)
    count = checked_k(k, n)
    runner = Runner.checked(worker_count(workers), executor, progress)
    calibration = Calibration(sum_method, replicates, rng, runner)

    summary = layout.summary(engine)
    sums = fast_or_plain(engine, "order_threshold").order_sums_of_effects(
        summary.means[None], np.array([summary.variance]), layout.sizes, count
    )
    if sum_method is SumMethod.PERMUTATION:
        statistic, simulation = sums.statistics.item(), calibration.simulation()
        test, adjusted = permuted(engine, layout, summary, statistic, count, simulation)
        result = sum_result(sums, n, sum_method, *test)
    else:
        if shape := departure(layout.contrasts(summary.means)):
            message = f"the errors are {shape}, so the p-value may be far too small; use "
            warnings.warn(message + "method='permutation'", RuntimeWarning, stacklevel=2)
        # Sorted sizes make the draws independent of the order of the groups.
        block = partial(_simulate, engine, np.sort(layout.sizes), count)
        law = SumLaw(block, partial(_log_tail, engine, layout))
        result = calibrated(engine, sums, n, calibration, law)
        adjusted = np.minimum(n * group_pvalues(layout, summary), 1)

    differing = np.flatnonzero(adjusted <= alpha)
    differing = differing[np.argsort(adjusted[differing], kind="stable")]
    return replace(
        result,
        differing=tuple(layout.labels[differing].tolist()),
        differing_pvalues=tuple(adjusted[differing].tolist()),
    )


def _check_balance(layout: Layout, method: SumMethod) -> None:
    least, most = layout.sizes.min(), layout.sizes.max()
    if method is SumMethod.NORMAL and least < most:
        raise ValueError(
            f"the groups are unbalanced, with sizes from {least:.0f} to {most:.0f}; "
            "method='normal' needs equal sizes, which no other method does"
        )


def _log_tail(engine: Engine, layout: Layout, k: int, total: float) -> float:
    """Taking out the overall mean leaves the effects slightly dependent, with variances below 1.

    They are replaced by independent ones, whose variances have the same sum. The largest effect
    behaves as if each had the typical variance, and the sum of all as if each had a variance of 1;
    between those, the variance is interpolated in k.
    """
    tail = fast_or_plain(engine, "order_threshold").order_log_tail
    groups = len(layout.sizes)
    variances = 1 - layout.sizes / layout.sizes.sum()
    if groups == 2 and k == 1:
        # The two effects are in a fixed ratio.
        return tail(1, 1, total / variances.max(), layout.freedom)
    typical = float(variances @ variances / variances.sum())
    variance = typical + (1 - typical) * (k - 1) / (groups - 1)
    return tail((groups - 1) / variance, k, total / variance, layout.freedom)


def _simulate(
    engine: Engine, sizes: Floats, k: Count, rng: np.random.Generator, rows: int
) -> Floats:
    """The statistic depends only on the group means and the pooled variance, so those are drawn."""
    freedom = sizes.sum() - len(sizes)
    means = rng.standard_normal((rows, len(sizes))) / np.sqrt(sizes)
    variances = rng.chisquare(freedom, rows) / freedom
    return fast_or_plain(engine, "order_threshold").order_sums_of_effects(means, variances, sizes, k).statistics
