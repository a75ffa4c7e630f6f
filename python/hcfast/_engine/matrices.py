"""What an engine does for normal scores with any correlation matrix.

A threshold b is passed as asinh b, which is a double even where b overflows. The *depth* of a tail
is minus its logarithm.
"""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats
from .._base.parallel import Seed
from .._base.statistics import Design

# A matrix with a column of length 1 for each test. The correlation matrix is ``root.T @ root``.
Root: TypeAlias = NDArray[np.floating[Any]]


class Repair(NamedTuple):
    """How far an indefinite matrix was from the correlation matrix that stands in for it."""

    least_eigenvalue: float
    # The entry that changed most, and its new value less its old.
    row: int
    column: int
    change: float
    # The root mean square change of the entries off the diagonal.
    typical_change: float


class Factorisation(NamedTuple):
    root: Root
    repair: Repair | None


class Effort(NamedTuple):
    """What a run of splitting is asked for."""

    # The standard error allowed in the log tail at `depth`, or at that of 1e-10 if that is less.
    # Further out, the error allowed grows in proportion to the depth.
    rtol: float
    depth: float
    # The least number of plain draws that the run starts from.
    least_draws: int = 0


class Levels(NamedTuple):
    """Rising thresholds, each with the log of an unbiased estimate of its tail."""

    asinh_b: Floats
    log_product: Floats
    # The variance of that logarithm.
    variance: Floats


class Splitting(Protocol):
    """A run of multilevel splitting. Its levels do not depend on where it pauses."""

    @property
    def plain_draws(self) -> int:
        """The first level is estimated from this many replicates of `draw`, with the same seed."""

    @property
    def has_ended(self) -> bool:
        """Whether it has reached its limit, or can find no higher level."""

    @property
    def has_reached_limit(self) -> bool: ...

    def advance(self, asinh_b: float, depth: float) -> Levels:
        """All the levels, once one is as high or as deep as asked, or the run has ended."""

    def share_outside(self, laws: list[Any], asinh_b: list[float]) -> tuple[float, float]:
        """The share of the last level's particles at which none of some other laws' statistics
        reaches its threshold, and the number of independent particles that they are worth."""


class MatrixLaw(Protocol):
    """The null distribution of a statistic of correlated scores, which can only be simulated."""

    def draw(self, seed: Seed, first: int, draws: Floats) -> None:
        """Fills `draws` with the replicates from index `first`. With one seed and one root, every
        statistic is computed from the same scores."""

    def count_reaching(self, asinh_b: float, seed: Seed, first: int, end: int) -> int:
        """How many of the replicates from `first` up to `end` reach a threshold."""


class Matrices(Protocol):
    def root_of_matrix(self, matrix: Floats) -> Factorisation:
        """Of a symmetric matrix whose diagonal is 1. Negative eigenvalues are dropped."""

    def moments_of_matrix(self, matrix: Floats, signed: bool) -> tuple[float, ...]:
        """The mean of each power of the entries off the diagonal, or else of their sizes."""

    def correlations_of_data(self, data: Floats) -> Floats:
        """The products of the rows of `data`, each of which has mean 0 and length 1."""

    def moments_of_data(self, data: Floats, signed: bool, workers: int | None) -> tuple[float, ...]:
        """Those of the matrix of such products."""

    def scores(self, root: Root, normals: Floats) -> Floats:
        """``normals @ root``, with bits that do not depend on any number of threads."""

    def beta_quantile(self, a: Floats, b: Floats, probability: float) -> Floats:
        """Of the beta law with each pair of whole parameters, for the interval of a count."""

    def law(
        self, design: Design, root: Root, two_sided: bool, workers: int | None
    ) -> MatrixLaw: ...

    def splitting(self, law: Any, seed: Seed, effort: Effort, limit: float) -> Splitting:
        """A run for one of this engine's laws. It ends exactly at `limit`, if that is finite; its
        levels are then whichever lead there best, and need not be thresholds of the statistic."""
