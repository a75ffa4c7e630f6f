"""Confidence intervals for what a law estimates."""

from typing import NamedTuple, Protocol

import numpy as np

from .._base.arguments import Floats
from .._base.outcomes import Interval
from .._engine.protocol import Law


class Intervals(Protocol):
    def sf_interval(self, b: Floats, confidence: float) -> Interval: ...
    def logsf_interval(self, b: Floats, confidence: float) -> Interval: ...
    def isf_interval(self, alpha: Floats, confidence: float) -> Interval: ...


class NoError(NamedTuple):
    """Those of an exact law, which have no width."""

    law: Law

    def sf_interval(self, b: Floats, confidence: float) -> Interval:
        return _point(self.law.sf(b.ravel()).reshape(b.shape))

    def logsf_interval(self, b: Floats, confidence: float) -> Interval:
        return _point(self.law.logsf(b.ravel()).reshape(b.shape))

    def isf_interval(self, alpha: Floats, confidence: float) -> Interval:
        return _point(self.law.isf(alpha.ravel()).reshape(alpha.shape))


def _point(values: Floats) -> Interval:
    return Interval(values, np.copy(values))
