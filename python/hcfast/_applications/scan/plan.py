"""What an engine computes for the scan of aligned sequences."""

from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

from ..._base.arguments import Floats, Integers
from ..._base.statistics import Recipe

# One row for each sequence, contiguous, in single or double precision.
Sequences: TypeAlias = NDArray[Any]

# A sequence that is significant at this level, among all of them, is a carrier whatever its rank.
CARRIER_LEVEL = 0.05


@dataclass(frozen=True)
class Moments:
    """The mean and the standard deviation of each sequence."""

    means: Floats
    spreads: Floats


@dataclass(frozen=True)
class Mixture:
    """The statistic Σ log(1 − p0 + p0·exp(z²/2)) of Siegmund, Yakir and Zhang."""

    p0: float


@dataclass(frozen=True)
class Ranked:
    """A statistic of the ordered p-values of the sequences."""

    recipe: Recipe


@dataclass(frozen=True)
class ScanPlan:
    """Which intervals are searched, and how the scores of each are combined."""

    combination: Mixture | Ranked
    two_sided: bool
    max_length: int
    workers: int | None
    # Whether any value is NaN. An interval's score is then that of the values that it has, or 0.
    has_gaps: bool = False


@dataclass(frozen=True)
class Intervals:
    """Intervals that do not overlap, in order of position."""

    starts: Integers
    lengths: Integers
    statistics: Floats


class Tail(Protocol):
    """The upper tail of a statistic under the null."""

    def log_tails(self, thresholds: Floats) -> Floats:
        """The log of the probability of reaching each threshold."""

    def threshold(self, alpha: float) -> float:
        """The threshold whose tail is `alpha`."""


class Scanning(Protocol):
    def robust_moments(
        self, data: Sequences, known_means: Floats | None, workers: int | None
    ) -> Moments:
        """The medians, unless the means are known, and the scaled median deviations from them.

        NaN is left out.
        """

    def detect(
        self, data: Sequences, moments: Moments, plan: ScanPlan, threshold: float
    ) -> Intervals:
        """The intervals that reach `threshold`, from the highest down unless they overlap."""

    def maximum(self, data: Sequences, moments: Moments, plan: ScanPlan) -> float:
        """The largest statistic of any interval."""

    def carriers(self, interval: Sequences, moments: Moments, plan: ScanPlan) -> Integers:
        """The sequences that shift in these columns of the data, in ascending order."""

    def mixture_tail(self, count: int, p0: float, two_sided: bool) -> Tail:
        """The null tail of the mixture statistic of one interval of `count` sequences."""
