"""The sequences as they are scanned, and what standardises them."""

from typing import NamedTuple

import numpy as np

from .. import fast_or_plain
from ..._base import interrupts
from .plan import Moments, Sequences
from ..._engine.protocol import Engine
from .arguments import KnownMoments, ScanArguments, check_standardised_range

# The positions whose medians are taken at once, which bounds the memory for that.
MEDIAN_POSITIONS = 1024


class Prepared(NamedTuple):
    data: Sequences
    moments: Moments


def prepared(engine: Engine, arguments: ScanArguments) -> Prepared:
    """The data are copied only if they are changed."""
    data, known, workers = arguments.data, arguments.known, arguments.plans[0].workers
    if arguments.remove_shared:
        data = _without_shared(data, _moments(engine, data, known, workers))
        # The rest is less noisy than the data were, by an unknown amount.
        known = KnownMoments(None, None)
    if arguments.normal_scores:
        return Prepared(_normal_scores(data), Moments(np.zeros(len(data)), np.ones(len(data))))
    return Prepared(data, _moments(engine, data, known, workers))


def _without_shared(data: Sequences, moments: Moments) -> Sequences:
    """The standardised data, less their median at each position."""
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
    """Each value's normal quantile by its rank in its sequence. Ties share their mean rank."""
    from scipy.special import ndtri

    scores = np.full(data.shape, np.nan)
    for row, own in zip(data, scores, strict=True):
        interrupts.check()
        is_present = ~np.isnan(row)
        _, places, counts = np.unique(row[is_present], return_inverse=True, return_counts=True)
        shares_below = (np.cumsum(counts) - counts / 2) / len(places)
        own[is_present] = ndtri(shares_below)[places]
    return scores


def _moments(engine: Engine, data: Sequences, known: KnownMoments, workers: int | None) -> Moments:
    moments = _known_or_estimated(engine, data, known, workers)
    check_standardised_range(data, moments)
    return moments


def _known_or_estimated(
    engine: Engine, data: Sequences, known: KnownMoments, workers: int | None
) -> Moments:
    if known.means is not None and known.spreads is not None:
        return Moments(known.means, known.spreads)
    estimated = fast_or_plain(engine, "scan").robust_moments(data, known.means, workers)
    if known.spreads is not None:
        return Moments(estimated.means, known.spreads)
    if not estimated.spreads.all():
        raise ValueError(
            f"data[{np.argmin(estimated.spreads)}] is constant over most of its length, so its "
            "spread cannot be estimated; drop that sequence, or pass sd"
        )
    return estimated
