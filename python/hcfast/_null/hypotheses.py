"""Null hypotheses: how the p-values depend on one another when there is no signal."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats, choice, first_place, real, within
from .._base.methods import Method
from .._engine.matrices import Root
from .._engine.protocol import Calculation, Engine

# What storing a matrix in single precision, or printing it to six decimals, can change an entry by.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Independent:
    """Independent, uniform p-values."""


@dataclass(frozen=True)
class CommonFactor:
    """Normal scores of which every pair has the same positive correlation."""

    correlation: float
    two_sided: bool


@dataclass(frozen=True, eq=False)
class CorrelationMatrix:
    """Normal scores whose correlation matrix is ``root.T @ root``."""

    root: Root
    two_sided: bool


Hypothesis: TypeAlias = Independent | CommonFactor | CorrelationMatrix
INDEPENDENT = Independent()


def parse_hypothesis(engine: Engine, correlation: ArrayLike | None, sides: int) -> Hypothesis:
    two_sided = choice("sides", sides, (1, 2)) == 2
    if correlation is None:
        return INDEPENDENT
    if np.ndim(correlation) > 0:
        matrix = within("correlation", correlation, -1 - ROUNDING, 1 + ROUNDING)
        return CorrelationMatrix(_square_root(engine, matrix), two_sided)
    common = real("correlation", correlation, -1, 1)
    if common < 0:
        raise ValueError(
            f"correlation={correlation} is negative, which no shared factor gives; "
            "pass the full matrix instead"
        )
    return CommonFactor(common, two_sided) if common > 0 else INDEPENDENT


def check_size(hypothesis: Hypothesis, n: int) -> None:
    """Raises unless the hypothesis can be about n tests."""
    if isinstance(hypothesis, CorrelationMatrix) and (size := hypothesis.root.shape[1]) != n:
        raise ValueError(f"correlation is {size} by {size}, but there are n={n} tests")


def method_for(hypothesis: Hypothesis, requested: Method) -> Method:
    """The method that serves a request: a matrix can only be simulated."""
    if not isinstance(hypothesis, CorrelationMatrix):
        return requested
    if requested not in (Method.EXACT, Method.MONTE_CARLO):
        raise ValueError(
            f"method={requested.value!r} does not cover a correlation matrix; use 'monte-carlo'"
        )
    return Method.MONTE_CARLO


def calculation_for(hypothesis: Hypothesis, method: Method) -> Calculation:
    """What the engine is to compute, for a method that does not simulate."""
    if isinstance(hypothesis, CommonFactor):
        return Calculation(method, hypothesis.correlation, hypothesis.two_sided)
    return Calculation(method)


def _square_root(engine: Engine, matrix: Floats) -> Root:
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
    root, repair = engine.matrices.root_of_matrix(matrix)
    if repair is not None:
        raise ValueError(
            "correlation is not positive semi-definite: its least eigenvalue is "
            f"{repair.least_eigenvalue:.3g}; shrink it towards the identity, or estimate it from "
            "complete data"
        )
    return root
