"""What standardises the sequences: whatever the caller knows, and estimates of the rest."""

import numpy as np

from ..._engine.applications.scan import Moments, Sequences
from ..._engine.protocol import Engine
from .arguments import KnownMoments


def moments_of(
    engine: Engine, data: Sequences, known: KnownMoments, workers: int | None
) -> Moments:
    if known.means is not None and known.spreads is not None:
        return Moments(known.means, known.spreads)
    estimated = engine.scanning.robust_moments(data, known.means, workers)
    if known.spreads is not None:
        return Moments(estimated.means, known.spreads)
    if not estimated.spreads.all():
        raise ValueError(
            f"data[{np.argmin(estimated.spreads)}] is constant over most of its length, so its "
            "spread cannot be estimated; drop that sequence, or pass sd"
        )
    return estimated
