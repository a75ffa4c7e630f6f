"""The loops of the scan, of thresholded higher criticism and of order thresholding."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .._base.arguments import Floats, Integers
from .._base.scales import Scale, to_log
from .._base.statistics import Named, Recipe
from .statistics import maximum, term


def robust_moments(
    matrix: NDArray[Any], means: Floats | None, workers: int | None
) -> list[tuple[float, float]]:
    matrix = matrix.astype(np.float64)
    centres = np.median(matrix, axis=1) if means is None else means
    spreads = np.median(np.abs(matrix - centres[:, None]), axis=1) / stats.norm.ppf(0.75)
    return list(zip(centres, spreads, strict=True))


def scan_intervals(
    data: NDArray[Any],
    moments: tuple[Floats, Floats],
    combine: Recipe | float,
    two_sided: bool,
    max_length: int,
    threshold: float | None,
    workers: int | None,
) -> list[tuple[int, int, float]]:
    """Every interval in turn; then, from the highest down, those that overlap none before them."""
    standardised = (data - moments[0][:, None]) / moments[1][:, None]
    intervals = []
    for start in range(data.shape[1]):
        for length in range(1, min(max_length, data.shape[1] - start) + 1):
            z = standardised[:, start : start + length].sum(axis=1) / math.sqrt(length)
            if isinstance(combine, Recipe):
                value = maximum(z, combine).statistic
            else:
                halves = (z if two_sided else np.maximum(z, 0)) ** 2 / 2
                value = np.sum(halves + np.log(combine + (1 - combine) * np.exp(-halves)))
            intervals.append((start, length, value))
    intervals.sort(key=lambda interval: -interval[2])
    if threshold is None:
        return intervals[:1]
    found: list[tuple[int, int, float]] = []
    for start, length, value in intervals:
        if value >= threshold and all(
            start + length <= other or other + m <= start for other, m, _ in found
        ):
            found.append((start, length, value))
    return sorted(found)


def criticism_by_runs(
    values: Floats, scale: Scale, n: int, ends: list[int]
) -> list[tuple[float, int]]:
    terms = term(Named.HC, np.arange(1.0, len(values) + 1), n, to_log(values, scale))
    return [
        (float(terms[start:end].max()), start + int(terms[start:end].argmax()) + 1)
        if start < end
        else (-math.inf, 0)
        for start, end in pairwise([0, *ends])
    ]


def pooled_maximum(
    deviations: Floats, residuals: Floats, window: int, limits: tuple[float, float, float]
) -> tuple[float, float, int] | None:
    (lower, upper, least_variance), rows = limits, residuals.reshape(-1, len(deviations))
    near = np.abs(np.subtract.outer(*2 * [np.arange(len(deviations))])) <= window
    best = None
    for level in np.unique(np.concatenate([deviations, residuals, [lower]])):
        tails = near @ (rows > level).mean(axis=0) / near.sum(axis=1)
        count, variance = int(np.sum(deviations > level)), tails @ (1 - tails)
        if lower <= level <= upper and variance >= least_variance:
            value = (count - tails.sum()) / math.sqrt(variance)
            best = (value, level, count) if best is None or value > best[0] else best
    return best


def top_sums(rows: Floats, counts: Integers, workers: int | None) -> Floats:
    return np.array([np.sort(row)[-count:].sum() for row, count in zip(rows, counts, strict=True)])
