"""What an engine computes for thresholded higher criticism (Delaigle and Hall).

With V_j the deviation of component j, S_j(u) its null chance of exceeding u, and
ψ(u) = Σ S_j(1 − S_j), the term of a level u is (#{V_j > u} − Σ S_j)/√ψ.
"""

from dataclasses import dataclass
from typing import Any, Protocol

from ..._base.arguments import Floats

NO_LEVEL = (
    "no level within thresholds has a count whose variance is min_variance; "
    "widen the one or lower the other"
)


@dataclass(frozen=True)
class Levels:
    """The levels that are searched: those in a range at which ψ is large enough."""

    lower: float
    upper: float
    least_variance: float
    # Whether a deviation is the size of a difference, rather than the difference itself.
    two_sided: bool


@dataclass(frozen=True)
class Peak:
    """The largest term, the level that attains it, and how many deviations reach that level."""

    term: float
    level: float
    count: int


@dataclass(frozen=True)
class TestedPeak:
    peak: Peak
    log_pvalue: float


class ThresholdedCriticism(Protocol):
    """Each method takes the components' differences from their null means, and raises a
    ValueError with the message `NO_LEVEL` if no level takes part."""

    def common_null(self, differences: Floats, null: Any, levels: Levels) -> TestedPeak:
        """For independent differences that all follow one frozen SciPy distribution."""

    def separate_nulls(self, differences: Floats, null: Any, levels: Levels) -> Peak:
        """For a frozen SciPy distribution that has parameters for each component."""

    def pooled_nulls(
        self, differences: Floats, residuals: Floats, window: int, levels: Levels
    ) -> Peak:
        """For nulls estimated from the `residuals` within `window` components on either side.

        Those are the differences of null vectors, one a row, from their own mean.
        """
