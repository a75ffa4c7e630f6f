"""A sample's deviations from each class's mean, and how a class is chosen by their terms."""

import numpy as np
from scipy.special import ndtr

from ..._base.arguments import Floats
from ..._base.interrupts import sorted_values
from ..._base.scales import score_scale
from .deviations import (
    ALL_CONSTANT,
    TIE_ABSOLUTE,
    TIE_RELATIVE,
    Classes,
    Indices,
    Scoring,
)
from ..thresholded.terms import largest_term, level_term


def deviations_from(sample: Floats, classes: Classes, scoring: Scoring) -> Floats:
    """One row for each class: the normal scores of the features that are in use."""
    used = classes.scales < np.inf
    if not used.any():
        raise ValueError(ALL_CONSTANT)
    scores = sample - classes.means
    if scoring.standardise:
        scores /= classes.scales
    if not used.all():
        scores = scores.compress(used, axis=1)
    scores /= np.sqrt(1 + 1 / classes.counts)[:, None]
    if not scoring.standardise:
        return np.abs(scores, out=scores) if scoring.two_sided else scores
    sizes = _normal_sizes(scores, int(classes.counts.sum()) - len(classes.counts))
    return sizes if scoring.two_sided else np.copysign(sizes, scores, out=sizes)


def _normal_sizes(t: Floats, freedom: int) -> Floats:
    """The sizes of the normal scores of t statistics, very nearly, by Wallace's (1959) formula.

    It is √(ν·log(1 + t²/ν))·(8ν + 1)/(8ν + 3), in place since there may be millions.
    """
    sizes = t**2
    sizes /= freedom
    np.log1p(sizes, out=sizes)
    sizes *= freedom
    np.sqrt(sizes, out=sizes)
    sizes *= (8 * freedom + 1) / (8 * freedom + 3)
    return sizes


def at_ranks(ascending: Floats, ranks: Indices) -> Floats:
    """The values at ranks that count from the largest. A rank past the end gives the least."""
    return np.asarray(ascending[np.maximum(len(ascending) - ranks, 0)])


def peaks_between(deviations: Floats, edges: Floats, two_sided: bool) -> Floats:
    """The largest term at the levels from each of the ascending edges to the next."""
    n = len(deviations)
    ascending = sorted_values(deviations[deviations > edges[0]])
    descending = ascending[::-1].copy()
    above = (len(ascending) - np.searchsorted(ascending, edges, side="right")).tolist()
    tails = np.minimum((2 if two_sided else 1) * ndtr(-edges), 1).tolist()
    scale = score_scale(two_sided)

    # The term rises between deviations, so it peaks at one of them or at the upper edge.
    peaks = []
    for upper in range(1, len(edges)):
        between = descending[above[upper] : above[upper - 1]]
        inside = largest_term(between, scale, n, first_rank=above[upper] + 1)
        peaks.append(max(inside.term, level_term(n, above[upper], tails[upper])))
    return np.array(peaks)


def winners(peaks: Floats, deviations: Floats) -> Indices:
    """The class of the least peak, along the first axis; among equals, that of the nearest mean."""
    nearest_first = np.argsort(np.einsum("ij,ij->i", deviations, deviations), kind="stable")
    least = np.isclose(peaks[nearest_first], peaks.min(axis=0), TIE_RELATIVE, TIE_ABSOLUTE)
    return np.asarray(nearest_first[np.argmax(least, axis=0)])
