"""What an engine does for normal scores with any correlation matrix."""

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


class Factorisation(NamedTuple):
    root: Root
    repair: Repair | None


class MatrixLaw(Protocol):
    """The null distribution of a statistic of correlated scores, which can only be simulated."""

    def draw(self, seed: Seed, first: int, draws: Floats) -> None:
        """Fills `draws` with the replicates from index `first`."""


class Matrices(Protocol):
    def root_of_matrix(self, matrix: Floats) -> Factorisation:
        """Of a symmetric matrix whose diagonal is 1. Negative eigenvalues are dropped."""

    def law(
        self, design: Design, root: Root, two_sided: bool, workers: int | None
    ) -> MatrixLaw: ...
