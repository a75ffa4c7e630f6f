"""Lower confidence bounds on the share of false nulls."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import level
from .._base.outcomes import report_degenerate_sets
from .._base.scales import NanPolicy
from .._base.sets import Axis, AxisSets
from .._base.statistics import Design, Named, ProportionTerm, Recipe
from .._engine.protocol import Calculation, Engine
from .._engine.selection import chosen_engine

# This keeps a count that is whole, but for rounding, from being rounded up by one.
COUNT_SLACK = 1 - math.ulp(4.0)


@dataclass(frozen=True)
class ProportionBound:
    """A lower confidence bound; for many sets, its numbers are arrays.

    Attributes
    ----------
    proportion : float
        At least this share of the hypotheses are false, with confidence ``1 - alpha``.
    count : int
        The same as a number of hypotheses, rounded up.
    k, threshold
        The rank that gives the bound, and its p-value; both 0 if the bound is.
    n : int
    critical_value : float
        The exact ``1 - alpha`` null quantile of the statistic, over all ranks.
    alpha, stat
        As given.
    """

    __module__ = "hcfast"
    proportion: Any
    count: Any
    k: Any
    threshold: Any
    n: int
    critical_value: float
    alpha: float
    stat: str


@lru_cache(maxsize=64)
def _critical_value(engine: Engine, statistic: Named, n: int, alpha: float) -> float:
    law = engine.law(Design(statistic, n, k0=1, k1=n), Calculation(), workers=1)
    return max(law.isf(alpha), 0.0)


def _number_of_tests(engine: Engine, sets: AxisSets, recipe: Recipe) -> int:
    """The size that all the sets have."""
    if recipe.n is not None:
        return recipe.n
    if sets.masked is None and recipe.nan_policy is NanPolicy.RAISE:
        return sets.length
    sizes = np.unique(engine.maxima(sets, recipe).n)
    sizes = sizes[sizes > 0]
    if len(sizes) == 0:
        raise ValueError("p is empty once its missing values are left out")
    if len(sizes) > 1:
        raise ValueError(
            "the sets differ in size once missing values are left out; bound each by itself"
        )
    return int(sizes[0])


def proportion_lower_bound(
    p: ArrayLike,
    alpha: float = 0.05,
    stat: str = "mbj",
    *,
    n: int | None = None,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
    workers: int | None = None,
) -> ProportionBound:
    """A lower confidence bound on the share of false nulls among independent tests.

    Parameters
    ----------
    p : array_like
    alpha : float
        The bound exceeds the true share with probability at most `alpha`.
    stat : {"mbj", "mhc", "hc"}
        Li and Siegmund's form, or Meinshausen and Rice's with or without their exclusion of
        p-values below 1/n.
    n, scale, axis, keepdims, nan_policy, workers
        As in `global_test`. Sets along an axis must be of one size, and NaN cannot propagate.

    Examples
    --------
    >>> p = np.concatenate([np.full(30, 1e-4), np.linspace(0.01, 1, 70)])
    >>> proportion_lower_bound(p).count
    30
    """
    engine = chosen_engine()
    base = Named.parse("stat", stat, (Named.MBJ, Named.MHC, Named.HC))
    alpha = level("alpha", alpha)
    sets = AxisSets.of(p, axis, keepdims)
    NanPolicy.parse("nan_policy", nan_policy, (NanPolicy.RAISE, NanPolicy.OMIT))
    recipe = Recipe.checked(stat, 1, None, n, scale, nan_policy, workers)

    total = _number_of_tests(engine, sets, recipe)
    critical = _critical_value(engine, base, total, alpha)
    maxima = engine.maxima(sets, recipe._replace(statistic=ProportionTerm(base, critical)))
    report_degenerate_sets(sets, maxima)
    share = np.maximum(maxima.statistic, 0.0)
    return ProportionBound(
        proportion=sets.arranged(share),
        count=sets.arranged(np.ceil(np.nan_to_num(share) * total * COUNT_SLACK).astype(np.int64)),
        k=sets.arranged(np.where(share > 0, maxima.k, 0)),
        threshold=sets.arranged(np.where(share > 0, maxima.threshold, 0.0)),
        n=total,
        critical_value=critical,
        alpha=alpha,
        stat=stat,
    )
