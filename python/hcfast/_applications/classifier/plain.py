"""The classifier of Delaigle and Hall. Each fold is fitted afresh, and tried with each range."""

import math
from itertools import combinations

import numpy as np
from scipy import special

from ..._base.arguments import Floats
from .deviations import (
    ALL_CONSTANT,
    CONSTANT,
    EXTREME_ONE_IN,
    SLACK_ONE_IN,
    TIE_ABSOLUTE,
    TIE_RELATIVE,
    ChosenRange,
    Classes,
    FixedRange,
    Indices,
    RankedRange,
    Scoring,
)


def summarise(samples: Floats, codes: Indices, scoring: Scoring) -> Classes:
    groups = [samples[codes == code] for code in np.unique(codes)]
    means = np.array([group.mean(axis=0) for group in groups])
    counts = np.array([len(group) for group in groups])
    if not scoring.standardise:
        return Classes(means, np.ones(samples.shape[1]), counts)
    variances = np.array([group.var(axis=0) for group in groups])
    spreads = np.sqrt(counts @ variances / np.sum(counts - 1))
    constant = spreads <= CONSTANT * np.abs(means).max(axis=0)
    return Classes(means, np.where(constant, np.inf, spreads), counts)


def deviations(sample: Floats, classes: Classes, scoring: Scoring) -> Floats:
    """One row for each class."""
    used = np.isfinite(classes.scales)
    if not used.any():
        raise ValueError(ALL_CONSTANT)
    standard_errors = np.outer(np.sqrt(1 + 1 / classes.counts), classes.scales[used])
    scores = (sample - classes.means)[:, used] / standard_errors
    if scoring.standardise:
        # Wallace's (1959) normal score of a t statistic.
        freedom = np.sum(classes.counts - 1)
        size = np.sqrt(freedom * np.log1p(scores**2 / freedom))
        scores = np.sign(scores) * size * (1 - 2 / (8 * freedom + 3))
    return np.asarray(np.abs(scores) if scoring.two_sided else scores)


@np.errstate(all="ignore")
def _peak(deviations: Floats, levels: FixedRange, two_sided: bool) -> float:
    """The largest term just below each deviation in the range, and at the range's upper end."""
    n = len(deviations)
    descending = np.sort(deviations)[::-1]
    inside = (levels.lower < descending) & (descending <= levels.upper)
    tried = np.append(descending[inside], levels.upper)
    counts = np.append(np.arange(1, n + 1)[inside], np.sum(descending > levels.upper))
    # The tails are held as logarithms, since they can underflow where the term is finite.
    log_tails = np.minimum(special.log_ndtr(-tried) + (math.log(2) if two_sided else 0), 0)
    complements = -np.expm1(log_tails)
    excess = counts - n * np.exp(log_tails)
    terms = excess * np.exp(-log_tails / 2) / np.sqrt(n * np.abs(complements))
    return float(np.where(excess == 0, 0, terms).max())


def peaks(deviations: Floats, levels: FixedRange, two_sided: bool) -> Floats:
    return np.array([_peak(row, levels, two_sided) for row in deviations])


def winner(peaks: Floats, deviations: Floats) -> int:
    tied = [
        code
        for code, peak in enumerate(peaks)
        if math.isclose(peak, min(peaks), rel_tol=TIE_RELATIVE, abs_tol=TIE_ABSOLUTE)
    ]
    return min(tied, key=lambda code: np.sum(deviations[code] ** 2))


def _order_statistics(deviations: Floats, ranks: Indices) -> Floats:
    descending = np.sort(deviations, axis=None)[::-1]
    return np.asarray(descending[np.minimum(ranks, len(descending)) - 1])


def _grid_ranks(deviations: Floats, size: int) -> Indices:
    """Step (a): evenly spaced values from the least, and then the largest few."""
    extreme = [min(rank, deviations.size) for rank in range(size // EXTREME_ONE_IN, 0, -1)]
    (next_largest,) = _order_statistics(deviations, np.array([len(extreme) + 1]))
    spaced = np.linspace(deviations.min(), next_largest, size - len(extreme))
    return np.array([np.sum(deviations >= value) for value in spaced] + extreme)


def cross_validate(
    samples: Floats, codes: Indices, classes: Classes, scoring: Scoring, grid_size: int
) -> ChosenRange:
    left_out = [index for index, code in enumerate(codes) if classes.counts[code] > 1]
    folds = []
    for index in left_out:
        others = summarise(np.delete(samples, index, axis=0), np.delete(codes, index), scoring)
        folds.append(deviations(samples[index], others, scoring))
    ranks = _grid_ranks(folds[0], grid_size)
    grids = np.clip([_order_statistics(fold, ranks) for fold in folds], *scoring.limits)

    # Steps (b) and (c): count the correct classifications of each range.
    correct = dict.fromkeys(combinations(range(grid_size), 2), 0)
    for index, fold, grid in zip(left_out, folds, grids, strict=True):
        for lower, upper in correct:
            found = peaks(fold, FixedRange(grid[lower], grid[upper]), scoring.two_sided)
            correct[lower, upper] += winner(found, fold) == codes[index]

    # Step (d): take the upper end that does well with the most lower ends; of equals, the highest.
    enough = max(correct.values()) - len(folds) / SLACK_ONE_IN
    good_lowers = [
        [lower for lower in range(upper) if correct[lower, upper] >= enough]
        for upper in range(grid_size)
    ]
    best = max(range(grid_size), key=lambda upper: (len(good_lowers[upper]), upper))
    typical = FixedRange(float(grids[:, good_lowers[best]].mean()), float(grids[:, best].mean()))
    return ChosenRange(RankedRange(ranks[[*good_lowers[best], best]]), typical)


def range_for(deviations: Floats, ranked: RankedRange) -> FixedRange:
    *lowers, upper = _order_statistics(deviations, ranked.ranks)
    return FixedRange(float(np.mean(lowers)), float(upper))
