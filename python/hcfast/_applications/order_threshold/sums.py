"""What an engine computes for the tests of Kim and Akritas, which sum the largest values."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Protocol, TypeAlias

from ..._base.arguments import Floats, Integers

# An estimate of k is at least log(n) to this power, which the paper found best by simulation.
LEAST_K_POWER = 1.5

BAD_NULL = "null must have valid scalar parameters, and a density that is positive on its support"


class Estimated(Enum):
    """A number of values that is chosen from the data."""

    BY_STOREY = auto()


Count: TypeAlias = int | Estimated


@dataclass(frozen=True)
class Sums:
    """For each row of a matrix: the sum of its largest values, how many those are, and the
    asymptotic mean and standard deviation of that sum under the null."""

    totals: Floats
    counts: Integers
    centres: Floats
    scales: Floats

    @property
    def statistics(self) -> Floats:
        return (self.totals - self.centres) / self.scales


@dataclass(frozen=True)
class GroupSummary:
    """The mean of each group, and the pooled variance within the groups."""

    means: Floats
    variance: float


class OrderThresholding(Protocol):
    def order_sums(self, rows: Floats, k: Count, null: Any) -> Sums:
        """The sums of the k largest values, which follow a frozen SciPy distribution."""

    def order_sums_of_squares(self, scores: Floats, k: Count) -> Sums:
        """The sums of the k largest squares of standard normal scores."""

    def order_sums_of_effects(
        self, means: Floats, variances: Floats, sizes: Floats, k: Count
    ) -> Sums:
        """The sums of the k largest squared standardised effects of groups of these sizes.

        Each row of `means` is one layout, whose pooled variance is its entry of `variances`.
        """

    def summarise_groups(self, values: Floats, codes: Integers) -> GroupSummary:
        """The summary of groups that are numbered from 0."""

    def default_hard_threshold(self, n: int) -> float:
        """Fan's threshold for the squares of n scores."""

    def hard_sums(self, scores: Floats, threshold: float) -> Sums:
        """The sums of those squares of standard normal scores that exceed `threshold`."""

    def normal_log_tail(self, total: float, centre: float, scale: float) -> float:
        """The log tail at `total` of the normal law with this mean and standard deviation."""

    def chi2_log_tail(self, total: float, centre: float, scale: float) -> float:
        """The same for the multiple of a chi-square that has this mean and standard deviation."""

    def order_log_tail(self, n: float, k: int, total: float, freedom: float) -> float:
        """The log tail, by saddlepoint, of the sum of the k largest of n squared normal scores.

        The sum is divided by a variance estimate on `freedom` degrees, which may be infinite. n
        need not be whole; if it is below k + 1, all n are summed.
        """

    def hard_log_tail(self, n: int, threshold: float, total: float) -> float:
        """The same for the sum of those squares that exceed `threshold`."""

    def enhance_simes(self, log_pvalue: float, p: Floats, k: Count) -> float:
        """The log p-value of Simes's test of `p`, once it allows for k false nulls."""
