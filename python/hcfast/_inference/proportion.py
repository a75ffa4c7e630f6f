"""Lower confidence bounds on the share of false nulls."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import choice, level
from .._base.sets import COUNT, Sets
from .._base.statistics import Recipe
from .._engine.selection import backend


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
def _critical_value(law: Any, stat: str, n: int, alpha: float) -> float:
    return max(float(law(stat, n, 1, n, ("exact", None), 1).at("isf", alpha)), 0.0)


def proportion_lower_bound(
    p: ArrayLike,
    alpha: float = 0.05,
    stat: str = "mbj",
    *,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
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
    n, scale, axis, nan_policy, workers
        As in `global_test`. Sets along an axis must be of one size, and NaN cannot propagate.

    Examples
    --------
    >>> p = np.concatenate([np.full(30, 1e-4), np.linspace(0.01, 1, 70)])
    >>> proportion_lower_bound(p).count
    30
    """
    stat, alpha, sets = (
        choice("stat", stat, ("mbj", "mhc", "hc")),
        level("alpha", alpha),
        Sets.of(p, axis),
    )
    recipe = Recipe.checked(
        stat, 1, None, n, scale, choice("nan_policy", nan_policy, ("raise", "omit")), workers
    )
    total = recipe.n or sets.values.shape[sets.axis]
    if recipe.n is None and (sets.masked is not None or nan_policy == "omit"):
        sizes = np.unique(backend.tabulate(sets, recipe)[:, COUNT])
        if len(sizes) > 1:
            raise ValueError(
                "the sets differ in size once missing values are left out; bound each by itself"
            )
        total = int(sizes[0])
    critical = _critical_value(backend.Null, stat, total, alpha)
    found = sets.result(backend.tabulate(sets, recipe._replace(stat=(stat, critical))), "")
    share = np.maximum(found.statistic, 0.0)
    # The slack keeps a count that is whole, but for rounding, from going up by one.
    count = np.ceil(share * total * (1 - math.ulp(4.0))).astype(np.int64)
    fields = [share, count, found.k * (share > 0), found.threshold * (share > 0)]
    share, count, k, threshold = fields if sets.shape else [field.item() for field in fields]
    return ProportionBound(share, count, k, threshold, total, critical, alpha, stat)
