"""Null hypotheses in which the p-values come from correlated normal scores."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats, choice, first_place, real, within
from .._base.sets import STATISTIC, Sets
from .._base.statistics import Recipe

# What storing a matrix in single precision, or printing it to six decimals, can change an entry by.
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Correlation:
    """One common correlation, or a matrix given by a square root of it."""

    two_sided: bool
    common: float = 0.0
    root: Floats | None = None

    @classmethod
    def checked(cls, correlation: ArrayLike | None, sides: int) -> "Correlation | None":
        two_sided = choice("sides", sides, (1, 2)) == 2
        if correlation is None:
            return None
        if np.ndim(correlation) > 0:
            return cls(
                two_sided,
                root=_square_root(within("correlation", correlation, -1 - ROUNDING, 1 + ROUNDING)),
            )
        if real("correlation", correlation, -1, 1) < 0:
            raise ValueError(
                f"correlation={correlation} is negative, which no shared factor gives; "
                "pass the full matrix instead"
            )
        return cls(two_sided, real("correlation", correlation)) if correlation else None

    def admit(self, n: int) -> None:
        if self.root is not None and self.root.shape[1] != n:
            size = self.root.shape[1]
            raise ValueError(f"correlation is {size} by {size}, but there are n={n} tests")

    def block(
        self,
        tabulate: Callable[[Sets, Recipe], Floats],
        recipe: Recipe,
        rng: "np.random.Generator",
        rows: int,
    ) -> Floats:
        """Simulated statistics of `recipe.n` scores."""
        if self.root is not None:
            scores = rng.standard_normal((rows, len(self.root))) @ self.root
        else:
            scores = rng.normal(0, math.sqrt(1 - self.common), (rows, recipe.n or 0))
            scores += rng.normal(0, math.sqrt(self.common), (rows, 1))
        recipe = recipe._replace(scale="abs_z" if self.two_sided else "z", workers=1)
        return tabulate(Sets(scores, None, 1), recipe)[:, STATISTIC]


def _square_root(matrix: Floats) -> Floats:
    """A matrix R with as many rows as the rank, such that R'R is the correlation matrix."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(
            f"correlation has shape {matrix.shape}, but must be a number or a square matrix"
        )
    if (lopsided := np.abs(matrix - matrix.T) > ROUNDING).any():
        place, (i, j) = first_place("correlation", lopsided)
        raise ValueError(
            f"correlation is not symmetric: {place} is {matrix[i, j]}, "
            f"but correlation[{j}, {i}] is {matrix[j, i]}"
        )
    if (scaled := np.abs(matrix.diagonal() - 1) > ROUNDING).any():
        i = int(np.argmax(scaled))
        raise ValueError(f"correlation[{i}, {i}] is {matrix[i, i]}, but the diagonal must be 1")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -ROUNDING * math.sqrt(len(matrix)):
        raise ValueError(
            f"correlation is not positive semi-definite: its least eigenvalue is {values[0]:.3g}; "
            "shrink it towards the identity, or estimate it from complete data"
        )
    kept = values > len(matrix) * np.finfo(float).eps * values[-1]
    root = (vectors[:, kept] * np.sqrt(values[kept])).T
    return np.ascontiguousarray(root / np.linalg.norm(root, axis=0))
