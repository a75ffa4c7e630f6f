"""The loops of the scan, which run in the extension."""

from ... import _core
from ..._base.arguments import Floats
from ..._engine.conversions import core_recipe
from .arguments import MixtureStatistic, ScanPlan, Sequences
from .calibration import Tail
from .detections import Detections
from .preparation import Moments, Prepared

__all__ = ["detect", "maximum", "mixture_tail", "robust_moments"]


def robust_moments(data: Sequences, known_means: Floats | None, workers: int | None) -> Moments:
    """Estimates each row's mean by its median, and its spread by the scaled median deviation.

    Known means take the place of the medians. NaN is left out.
    """
    return Moments(**_core.robust_moments(data, known_means, workers))


def detect(sequences: Prepared, plan: ScanPlan, threshold: float) -> Detections:
    """Takes the intervals that reach `threshold` from the highest down, unless they overlap."""
    scan = _core_scan(sequences.moments, plan)
    return Detections(**scan.detect(sequences.data, threshold, plan.workers))


def maximum(sequences: Prepared, plan: ScanPlan) -> float:
    """Returns the largest statistic of any interval."""
    return _core_scan(sequences.moments, plan).maximum(sequences.data, plan.workers)


def mixture_tail(count: int, p0: float, two_sided: bool) -> Tail:
    """Returns the null tail of the mixture statistic of one interval of `count` sequences."""
    return _core.MixtureTail(count, p0, two_sided)


def _core_scan(moments: Moments, plan: ScanPlan) -> _core.Scan:
    settings = (plan.two_sided, plan.max_length, plan.has_gaps, moments.means, moments.spreads)
    if isinstance(plan.combination, MixtureStatistic):
        return _core.Scan.mixture(plan.combination.p0, *settings)
    return _core.Scan.ranked(core_recipe(plan.combination), *settings)
