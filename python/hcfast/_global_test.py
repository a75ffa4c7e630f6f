"""Statistics and tests of data."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Floats, Integers, integer, optional_integer, text, worker_count
from ._results import GlobalTestResult
from ._sets import STATISTIC, Sets, factorise_objects, warn_if_infinite
from ._statistics import Stat, identify


def statistic(
    p: ArrayLike,
    stat: Stat = "hc",
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
    workers: int | None = None,
) -> Any:
    """The statistic alone: a float, or an array with one for each set. See `global_test`.

    >>> round(statistic([0.001, 0.2, 0.5, 0.9], "hc"), 4)
    15.756
    """
    recipe = _core.Recipe(*_settings(stat, k0, k1, n, scale, nan_policy), None, worker_count(workers))
    sets = Sets.of(p, axis)
    table = _tabulate(recipe, sets, scale, nan_policy)
    warn_if_infinite(table)
    return table[:, STATISTIC].reshape(sets.shape).copy() if sets.shape else table.item(STATISTIC)


def global_test(
    p: ArrayLike,
    stat: Stat = "hc",
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
    workers: int | None = None,
    method: str = "exact",
    groups: ArrayLike | None = None,
) -> GlobalTestResult:
    """Tests whether any of many p-values are signals."""
    settings = _settings(stat, k0, k1, n, scale, nan_policy)
    recipe = _core.Recipe(*settings, text("method", method), worker_count(workers))
    sets = Sets.of(p, axis)
    if groups is not None:
        sets.group(groups, _factorise)
    table = _tabulate(recipe, sets, scale, nan_policy)
    warn_if_infinite(table)
    return sets.result(table, method)


def _settings(
    stat: Stat, k0: int, k1: int | None, n: int | None, scale: str, nan_policy: str
) -> tuple[str | float, tuple[int, int | None, int | None], str, str]:
    ranks = integer("k0", k0), optional_integer("k1", k1), optional_integer("n", n)
    return identify(stat), ranks, text("scale", scale), text("nan_policy", nan_policy)


def _factorise(groups: Any) -> tuple[Integers, NDArray[Any]]:
    kind = getattr(groups, "dtype", None)
    if not isinstance(kind, np.dtype) or kind.kind not in "biufSUMm" or not 0 < kind.itemsize:
        if hasattr(groups, "factorize"):
            codes, labels = groups.factorize()
            return codes.astype(np.int64, copy=False), np.asarray(labels)
        return factorise_objects(groups)
    # Equal labels must have equal bytes, and adding 0 turns -0 into 0.
    labels = np.ascontiguousarray(groups)
    keys = labels.astype(np.float64) + 0.0 if kind.kind == "f" else labels
    codes, firsts = _core.factorise(keys.view(np.uint8), keys.itemsize)
    return codes, labels[firsts]


def _runs(sets: Sets) -> tuple[Floats, Integers]:
    """Sets of unequal size, one after another, and where each ends."""
    values, masked, codes = sets.values, sets.masked, sets.codes
    if codes is None:
        values, kept = np.moveaxis(values, sets.axis, -1), ~np.moveaxis(masked, sets.axis, -1)  # type: ignore[arg-type]
        return values[kept], np.cumsum(kept.sum(axis=-1), dtype=np.int64)
    if masked is not None:
        values, codes = values[~masked], codes[~masked]
    return _core.gather(np.ascontiguousarray(values), codes, sets.shape[0])


def _tabulate(recipe: _core.Recipe, sets: Sets, scale: str, nan_policy: str) -> Floats:
    values, axis = sets.values, sets.axis
    try:
        if sets.codes is not None or sets.masked is not None:
            return recipe.runs(*_runs(sets))
        if values.ndim == 1:
            return np.array([recipe.one(np.ascontiguousarray(values))])
        if values.ndim == 2 and values.flags.f_contiguous:
            values, axis = values.T, 1 - axis
        inner = math.prod(values.shape[axis + 1 :])
        return recipe.along(values.ravel(), values.shape[axis], inner)
    except _core.BadValue:
        sets.check(scale, nan_policy)
        raise
    except ValueError as error:
        message, *culprit = error.args
        raise ValueError(message + "".join(map(sets.describe, culprit))) from None
