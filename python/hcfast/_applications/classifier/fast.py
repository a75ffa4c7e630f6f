"""Training, cross-validating and applying the higher-criticism classifier.

A fold is never fitted afresh: the sample that it leaves out is subtracted from the summary of all
of them. Each fold then scores every range of the grid at once, from the peaks between neighbouring
levels.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.arguments import Floats
from ..._base.interrupts import sorted_values
from .deviations import (
    CONSTANT,
    EXTREME_ONE_IN,
    SLACK_ONE_IN,
    ChosenRange,
    Classes,
    FixedRange,
    Indices,
    RankedRange,
    Scoring,
)
from .peaks import at_ranks, deviations_from, peaks_between, winners


class _Fold(NamedTuple):
    """The class of a sample that is left out, and its deviations from the classes without it."""

    code: int
    deviations: Floats


def _within_squares(samples: Floats, codes: Indices, means: Floats) -> Floats:
    """Each feature's sum of squares about the class means, by rows so as not to copy them all."""
    squares = np.zeros(samples.shape[1])
    for sample, code in zip(samples, codes, strict=True):
        squares += (sample - means[code]) ** 2
    return squares


def _rounding_variances(means: Floats) -> Floats:
    """The variance that each feature could have through rounding alone."""
    return np.asarray((CONSTANT * np.abs(means).max(axis=0)) ** 2)


def _scales(squares: Floats, freedom: int, negligible_squares: Floats) -> Floats:
    return np.sqrt(np.where(squares > negligible_squares, squares, np.inf) / freedom)


def summarise(samples: Floats, codes: Indices, scoring: Scoring) -> Classes:
    counts = np.bincount(codes)
    means = np.array([samples[codes == code].mean(axis=0) for code in range(len(counts))])
    if not scoring.standardise:
        return Classes(means, np.ones(samples.shape[1]), counts)
    freedom = len(codes) - len(counts)
    squares = _within_squares(samples, codes, means)
    return Classes(means, _scales(squares, freedom, freedom * _rounding_variances(means)), counts)


def _folds(samples: Floats, codes: Indices, classes: Classes, scoring: Scoring) -> Iterator[_Fold]:
    freedom = len(codes) - len(classes.counts) - 1
    squares = _within_squares(samples, codes, classes.means)
    # Subtracting a sample's square leaves a rounding error in proportion to the whole sum.
    negligible = freedom * _rounding_variances(classes.means) + CONSTANT * squares
    for sample, code in zip(samples, codes, strict=True):
        count = classes.counts[code]
        if count == 1:
            continue
        residual = sample - classes.means[code]
        means = classes.means.copy()
        means[code] -= residual / (count - 1)
        counts = classes.counts.copy()
        counts[code] -= 1
        scales = classes.scales
        if scoring.standardise:
            scales = _scales(squares - residual**2 * count / (count - 1), freedom, negligible)
        yield _Fold(code, deviations_from(sample, Classes(means, scales, counts), scoring))


def _grid_ranks(ascending: Floats, size: int) -> Indices:
    """The ranks of evenly spaced values, and then those of the largest few."""
    extreme_count = size // EXTREME_ONE_IN
    highest_spaced = ascending[max(len(ascending) - extreme_count - 1, 0)]
    spaced = np.linspace(ascending[0], highest_spaced, size - extreme_count)
    spaced_ranks = len(ascending) - np.searchsorted(ascending, spaced)
    extreme_ranks = np.minimum(np.arange(extreme_count, 0, -1), len(ascending))
    return np.append(spaced_ranks, extreme_ranks)


def _successes(fold: _Fold, grid: Floats, two_sided: bool) -> Indices:
    """A matrix with a 1 at (i, j) if the range from grid[i] to grid[j] gives the right class."""
    size = len(grid)
    steps = np.array([peaks_between(row, grid, two_sided) for row in fold.deviations])
    # For each class and lower end, the running maximum over the steps from that end up.
    from_lower_end = np.where(np.triu(np.ones((size, size - 1), bool)), steps[:, None], -np.inf)
    peaks = np.maximum.accumulate(from_lower_end, axis=2)
    successes = np.zeros((size, size), np.intp)
    successes[:, 1:] = np.triu(winners(peaks, fold.deviations) == fold.code)
    return successes


def _range_of(levels: Floats) -> FixedRange:
    return FixedRange(float(levels[:-1].mean()), float(levels[-1]))


def cross_validate(
    samples: Floats, codes: Indices, classes: Classes, scoring: Scoring, grid_size: int
) -> ChosenRange:
    grids: list[Floats] = []
    correct = np.zeros((grid_size, grid_size), np.intp)
    for fold in _folds(samples, codes, classes, scoring):
        ascending = sorted_values(fold.deviations)
        if not grids:
            ranks = _grid_ranks(ascending, grid_size)
        grids.append(np.clip(at_ranks(ascending, ranks), *scoring.limits))
        correct += _successes(fold, grids[-1], scoring.two_sided)

    # The upper end is the highest of those that do well with the most lower ends.
    good = np.triu(correct >= correct.max() - len(grids) / SLACK_ONE_IN, 1)
    partners = good.sum(axis=0)
    upper = np.flatnonzero(partners == partners.max())[-1]
    chosen = np.append(np.flatnonzero(good[:, upper]), upper)
    return ChosenRange(RankedRange(ranks[chosen]), _range_of(np.mean(grids, axis=0)[chosen]))


def deviations(sample: Floats, classes: Classes, scoring: Scoring) -> Floats:
    return deviations_from(sample, classes, scoring)


def range_for(deviations: Floats, ranked: RankedRange) -> FixedRange:
    return _range_of(at_ranks(sorted_values(deviations), ranked.ranks))


def peaks(deviations: Floats, levels: FixedRange, two_sided: bool) -> Floats:
    edges = np.array([levels.lower, levels.upper])
    return np.concatenate([peaks_between(row, edges, two_sided) for row in deviations])


def winner(peaks: Floats, deviations: Floats) -> int:
    return int(winners(peaks, deviations))
