"""The estimators of `hcfast.classify`, run with the plain engine."""

from .. import classify as _fast
from .._engine.protocol import Engine
from ..classify import ThresholdedNeighbourClassifier
from .engine import ENGINE

__all__ = ["HigherCriticismClassifier", "HigherCriticismSelector", "ThresholdedNeighbourClassifier"]


class HigherCriticismClassifier(_fast.HigherCriticismClassifier):
    __doc__ = _fast.HigherCriticismClassifier.__doc__

    def _engine(self) -> Engine:
        return ENGINE


class HigherCriticismSelector(_fast.HigherCriticismSelector):
    __doc__ = _fast.HigherCriticismSelector.__doc__

    def _engine(self) -> Engine:
        return ENGINE
