"""The steps before the search: standardising, removing shared effects, and normal scores."""

from typing import NamedTuple

import numpy as np

from ..._base import interrupts
from ..._base.arguments import Floats
from .. import fast_or_plain
from .arguments import LARGEST, KnownMoments, ScanArguments, ScanPlan, Sequences

# The medians of this many positions are taken at once, which bounds the memory that they need.
MEDIAN_POSITIONS = 1024


class Moments(NamedTuple):
    """The mean and the standard deviation of each sequence."""

    means: Floats
    spreads: Floats


class Prepared(NamedTuple):
    """The sequences that are searched, and the moments by which the search standardises them."""

    data: Sequences
    moments: Moments


def prepared(arguments: ScanArguments) -> Prepared:
    """Applies the caller's options to the data, which are copied only if an option changes them."""
    data, known, plan = arguments.data, arguments.known, arguments.plans[0]
    if arguments.remove_shared:
        data = _without_shared(data, _moments(data, known, plan))
        # What remains is less noisy than the data were, by an unknown amount.
        known = KnownMoments(None, None)
    if arguments.normal_scores:
        return Prepared(_normal_scores(data), Moments(np.zeros(len(data)), np.ones(len(data))))
    return Prepared(data, _moments(data, known, plan))


def _without_shared(data: Sequences, moments: Moments) -> Sequences:
    """Standardises the data, and subtracts their median at each position."""
    rest = (data - moments.means[:, None]) / moments.spreads[:, None]
    for start in range(0, rest.shape[1], MEDIAN_POSITIONS):
        interrupts.check()
        part = rest[:, start : start + MEDIAN_POSITIONS]
        # NaN sorts last. A position with no values gets a median of NaN, and stays as it is.
        ordered = np.sort(part, axis=0)
        counts = np.count_nonzero(~np.isnan(part), axis=0)
        middle = np.array([(counts - 1) // 2, counts // 2])
        part -= np.take_along_axis(ordered, middle, axis=0).mean(axis=0)
    return np.asarray(rest)


def _normal_scores(data: Sequences) -> Sequences:
    """Replaces each value by the normal quantile of its rank in its row. Ties share a mean rank."""
    from scipy.special import ndtri

    scores = np.full(data.shape, np.nan)
    for row, own in zip(data, scores, strict=True):
        interrupts.check()
        is_present = ~np.isnan(row)
        _, places, counts = np.unique(row[is_present], return_inverse=True, return_counts=True)
        shares_below = (np.cumsum(counts) - counts / 2) / len(places)
        own[is_present] = ndtri(shares_below)[places]
    return scores


def _moments(data: Sequences, known: KnownMoments, plan: ScanPlan) -> Moments:
    """Estimates the moments that are not known, and checks that standardising cannot overflow."""
    means, spreads = known.means, known.spreads
    if means is None or spreads is None:
        estimated = fast_or_plain(plan.engine, "scan").robust_moments(data, means, plan.workers)
        means = estimated.means
        spreads = estimated.spreads if spreads is None else spreads
    if not spreads.all():
        raise ValueError(
            f"data[{np.argmin(spreads)}] is constant over most of its length, so its "
            "spread cannot be estimated; drop that sequence, or pass sd"
        )
    farthest = max(np.nanmax(data) - means.min(), means.max() - np.nanmin(data))
    if farthest > LARGEST * spreads.min():
        raise ValueError(
            f"data holds a value over {LARGEST:g} standard deviations from a mean; rescale it"
        )
    return Moments(means, spreads)
