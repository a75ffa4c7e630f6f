"""`hcfast.classify` on the reference implementation."""

from .. import classify as _fast
from .._base.arguments import Floats
from .._base.scales import Scale
from ..classify import ThresholdedNeighbourClassifier
from .applications import criticism_by_runs

__all__ = ["HigherCriticismClassifier", "ThresholdedNeighbourClassifier"]


class HigherCriticismClassifier(_fast.HigherCriticismClassifier):
    __doc__ = _fast.HigherCriticismClassifier.__doc__

    def _runs(
        self, scores: Floats, scale: Scale, n: int, ends: list[int]
    ) -> list[tuple[float, int]]:
        return criticism_by_runs(scores, scale, n, ends)
