"""The backend that calls the extension. It hands over arrays in the layouts that Rust borrows."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import Floats, Integers
from .._base.sets import Sets, factorise_objects
from .._base.statistics import Calibration, Recipe
from .._core import (
    Null,
    band_probability,
    binomial_tail,
    confidence_band,
    families,
    pooled_maximum,
    robust_moments,
    steck_digits,
)

__all__ = [
    "PACKAGE",
    "Null",
    "band_probability",
    "binomial_tail",
    "calibrate",
    "confidence_band",
    "criticism_by_runs",
    "factorise",
    "families",
    "pooled_maximum",
    "robust_moments",
    "scan_intervals",
    "steck_digits",
    "tabulate",
    "top_sums",
]

PACKAGE = "hcfast"


def _borrowable(array: NDArray[Any]) -> NDArray[Any]:
    """Flat and aligned. An array that has come from another process may not be aligned."""
    flat = array.ravel()
    return flat if flat.flags.aligned else flat.copy()


def factorise(groups: Any) -> tuple[Integers, NDArray[Any]]:
    """The code of each row's label, and the label of each code."""
    kind = getattr(groups, "dtype", None)
    if not isinstance(kind, np.dtype) or kind.kind not in "biufSUMm" or kind.itemsize == 0:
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
    values, codes = sets.values, sets.codes
    kept = None if sets.masked is None else ~np.moveaxis(sets.masked, sets.axis, -1)
    if codes is None:
        assert kept is not None
        return np.moveaxis(values, sets.axis, -1)[kept], np.cumsum(kept.sum(-1), dtype=np.int64)
    if kept is not None:
        values, codes = values[kept], codes[kept]
    return _core.gather(_borrowable(values), _borrowable(codes), sets.shape[0])


def tabulate(sets: Sets, recipe: Recipe) -> Floats:
    """A table with the statistic of each set."""
    core, values, axis = _core.Recipe(*recipe), sets.values, sets.axis
    try:
        if sets.codes is not None or sets.masked is not None:
            return core.runs(*_runs(sets))
        flipped = values.ndim > 1 and values.flags.f_contiguous
        if flipped:
            values, axis = values.T, values.ndim - 1 - axis
        inner = math.prod(values.shape[axis + 1 :])
        table = core.along(_borrowable(values), values.shape[axis], inner)
        return (
            table[np.arange(len(table)).reshape(sets.shape[::-1]).T.ravel()] if flipped else table
        )
    except _core.BadValue:
        sets.check(recipe.scale, recipe.nan_policy)
        raise
    except ValueError as error:
        message, *culprit = error.args
        raise ValueError(message + "".join(map(sets.describe, culprit))) from None


def calibrate(table: Floats, recipe: Recipe, calibration: Calibration) -> Floats:
    """The table with its p-values."""
    return _core.Recipe(*recipe).calibrate(_borrowable(table), calibration)


def criticism_by_runs(
    values: Floats, scale: str, n: int, ends: list[int]
) -> list[tuple[float, int]]:
    """The largest higher-criticism term, and its rank, in each run of the leading sorted values."""
    values, runs = _borrowable(values), pairwise([0, *ends])
    return [
        _core.maximum_of_sorted(values[start:end], "hc", scale, n, start + 1) for start, end in runs
    ]


def top_sums(rows: Floats, counts: Integers, workers: int | None) -> Floats:
    return _core.top_sums(_borrowable(rows), np.ascontiguousarray(counts, np.int64), workers)


def scan_intervals(
    data: NDArray[Any],
    moments: tuple[Floats, Floats],
    combine: Recipe | float,
    two_sided: bool,
    max_length: int,
    threshold: float | None,
    workers: int | None,
) -> list[tuple[int, int, float]]:
    core = _core.Recipe(*combine) if isinstance(combine, Recipe) else combine
    return _core.scan_intervals(data, moments, core, two_sided, max_length, threshold, workers)
