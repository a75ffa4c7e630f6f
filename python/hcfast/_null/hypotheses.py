"""Null hypotheses: how the p-values of one set depend on one another when there is no signal."""

from dataclasses import dataclass
from typing import TypeAlias

from .._base.methods import Method
from .._base.statistics import POWERS, Statistic, generalised
from .._engine.matrices import Root
from .._engine.protocol import Calculation


@dataclass(frozen=True)
class Independent:
    """Independent, uniform p-values."""


@dataclass(frozen=True)
class CommonFactor:
    """Normal scores of which every pair has the same correlation, which is not negative."""

    correlation: float
    two_sided: bool


@dataclass(frozen=True, eq=False)
class CorrelatedScores:
    """Normal scores whose correlation matrix is ``root.T @ root``."""

    root: Root
    two_sided: bool


Hypothesis: TypeAlias = Independent | CommonFactor | CorrelatedScores
INDEPENDENT = Independent()


def common_factor(correlation: float, two_sided: bool) -> Independent | CommonFactor:
    return CommonFactor(correlation, two_sided) if correlation > 0 else INDEPENDENT


def statistic_under(hypothesis: Independent | CommonFactor, statistic: Statistic) -> Statistic:
    """The statistic with its definition completed, if that depends on the correlation."""
    if isinstance(hypothesis, Independent):
        return statistic
    moments = tuple(hypothesis.correlation**power for power in range(1, POWERS + 1))
    return generalised(statistic, moments, hypothesis.two_sided)


def calculation_for(hypothesis: Hypothesis, method: Method) -> Calculation:
    """What the engine is to compute, for a method that does not simulate."""
    if isinstance(hypothesis, CommonFactor):
        return Calculation(method, hypothesis.correlation, hypothesis.two_sided)
    return Calculation(method)
