"""What an engine computes for the higher-criticism classifier (Delaigle and Hall)."""

import math
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.arguments import Floats

Indices: TypeAlias = NDArray[np.intp]

# A feature whose spread is below this share of its size is constant but for rounding.
CONSTANT = 1e-12
# Equal counts at one level are a tie, however their terms were rounded.
TIE_RELATIVE = 1e-10
TIE_ABSOLUTE = 1e-12
# One in this many points of the grid is among the very largest deviations. Without them the grid
# would step over a few strong features.
EXTREME_ONE_IN = 4
# A range counts as best if it trails by at most one in this many folds. This is the paper's guard
# against chasing the noise of the folds.
SLACK_ONE_IN = 10

ALL_CONSTANT = "every feature is constant within the classes; pass standardise=False"


@dataclass(frozen=True)
class Scoring:
    """How a sample's differences from a class's mean become deviations."""

    standardise: bool
    two_sided: bool
    # The least and the greatest level that a range may have.
    limits: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True)
class Classes:
    """The mean of each class, what each feature is divided by (inf if it is ignored), and the
    size of each class."""

    means: Floats
    scales: Floats
    counts: Indices


@dataclass(frozen=True)
class FixedRange:
    """The same range of levels for every sample."""

    lower: float
    upper: float


@dataclass(frozen=True)
class RankedRange:
    """A range that each sample takes from its own deviations from all the classes.

    The last rank gives the upper end, and the mean of the others the lower end. Ranks count from
    the largest deviation, since the folds may differ in the features that they use.
    """

    ranks: Indices


@dataclass(frozen=True)
class ChosenRange:
    """What cross-validation chose, and the levels that it gave on average over the folds."""

    ranked: RankedRange
    typical: FixedRange


class Classification(Protocol):
    """Samples are rows, and their classes are numbered from 0 by `codes`."""

    def summarise(self, samples: Floats, codes: Indices, scoring: Scoring) -> Classes:
        """What the classifier keeps of the training samples."""

    def cross_validate(
        self, samples: Floats, codes: Indices, classes: Classes, scoring: Scoring, grid_size: int
    ) -> ChosenRange:
        """The leave-one-out procedure of the paper's appendix A.1.

        `classes` is the summary of all the samples. One that is alone in its class stays in.
        """

    def deviations(self, sample: Floats, classes: Classes, scoring: Scoring) -> Floats:
        """One row for each class: the normal scores of the features that are in use."""

    def range_for(self, deviations: Floats, ranked: RankedRange) -> FixedRange:
        """The range that a sample takes from its deviations."""

    def peaks(self, deviations: Floats, levels: FixedRange, two_sided: bool) -> Floats:
        """The largest term against each class."""

    def winner(self, peaks: Floats, deviations: Floats) -> int:
        """The class of the least peak, and among equals that of the nearest mean."""
