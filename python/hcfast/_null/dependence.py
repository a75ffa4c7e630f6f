"""From the ``correlation`` that a user gives to the null hypothesis of one set of tests."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.arguments import Floats, Integers, choice, real
from .._base.correlations import DataCorrelation, checked_matrix
from .._base.methods import Method
from .._base.statistics import Statistic, check_one_sided, generalised, uses_correlation
from .._engine.matrices import Repair
from .._engine.protocol import Engine
from .hypotheses import (
    INDEPENDENT,
    CommonFactor,
    CorrelatedScores,
    Hypothesis,
    Independent,
    common_factor,
    statistic_under,
)

# Correlations this close are equal but for rounding, and move a log tail by about 1e-10 of itself.
EQUAL = 1e-12
# A repair is slight if it changes no entry by more than the first, and the entries typically by
# less than the second. Linkage estimated pair by pair from 90 people, with up to 30% of the calls
# missing, needed 0.25 and 0.048. One flipped sign among strong correlations needs 0.7.
LARGEST_REPAIR = 0.3
LARGEST_TYPICAL_REPAIR = 0.05


@dataclass(frozen=True, eq=False)
class Pairwise:
    """A correlation for each pair of tests: a matrix, or the products of rows of data."""

    # The matrix, or else a row of standardised data for each test.
    values: Floats
    is_data: bool
    two_sided: bool
    # Where these tests stand among those that the user gave.
    positions: Integers

    @property
    def size(self) -> int:
        return len(self.values)

    def part(self, positions: Integers) -> "Pairwise":
        """That of some of the tests."""
        if np.array_equal(positions, self.positions):
            return self
        rows = positions if self.is_data else np.ix_(positions, positions)
        return Pairwise(self.values[rows], self.is_data, self.two_sided, positions)

    def size_error(self, n: int) -> str:
        """What is wrong if there are n tests."""
        given = f"has {self.size} columns" if self.is_data else f"is {self.size} by {self.size}"
        return f"correlation {given}, but there are n={n} tests; it needs one column for each test"


Dependence: TypeAlias = Independent | CommonFactor | Pairwise


class Resolved(NamedTuple):
    """How one set is tested."""

    hypothesis: Hypothesis
    # With its definition completed, if that depends on the correlation.
    statistic: Statistic
    method: Method
    repair: Repair | None = None


def parse_dependence(correlation: Any, sides: int) -> Dependence:
    two_sided = choice("sides", sides, (1, 2)) == 2
    if correlation is None:
        return INDEPENDENT
    if isinstance(correlation, DataCorrelation):
        data = correlation._standardised
        return Pairwise(data, True, two_sided, np.arange(len(data)))
    if np.ndim(correlation) > 0:
        matrix = checked_matrix(correlation)
        return Pairwise(matrix, False, two_sided, np.arange(len(matrix)))
    common = real("correlation", correlation, -1, 1)
    if common < 0:
        raise ValueError(
            f"correlation={correlation} is negative, which no shared factor gives; "
            "pass the full matrix instead"
        )
    return common_factor(common, two_sided)


def check_method(dependence: Dependence, method: Method) -> None:
    if method is Method.PERMUTATION:
        raise ValueError("method='permutation' needs the permuted p-values: pass them as permuted")
    if not isinstance(dependence, Pairwise):
        if method is Method.SPLITTING:
            raise ValueError(
                "method='splitting' needs a correlation matrix; method='exact' serves independent "
                "tests and a common correlation"
            )
    elif method not in (Method.EXACT, Method.SPLITTING, Method.MONTE_CARLO):
        raise ValueError(
            f"method={method.value!r} does not cover a correlation matrix; leave method out, or "
            "use 'monte-carlo'"
        )


def resolve(
    engine: Engine,
    dependence: Dependence,
    statistic: Statistic,
    method: Method,
    workers: int | None,
) -> Resolved:
    """By default a matrix is served by splitting, unless all its correlations are equal."""
    if not isinstance(dependence, Pairwise):
        return Resolved(dependence, statistic_under(dependence, statistic), method)
    simulated = Method.SPLITTING if method is Method.EXACT else method
    dependence = _in_smaller_form(engine, dependence)
    statistic = completed(engine, dependence, statistic, workers)
    if dependence.is_data:
        # The data are themselves a root.
        root = np.ascontiguousarray(dependence.values.T, np.float32)
        return Resolved(CorrelatedScores(root, dependence.two_sided), statistic, simulated)
    matrix = dependence.values
    if method is Method.EXACT and (common := _common_correlation(matrix)) is not None:
        return Resolved(common_factor(common, dependence.two_sided), statistic, method)
    root, repair = engine.matrices.root_of_matrix(matrix)
    if repair is not None:
        repair = _slight(repair, dependence.positions)
    return Resolved(CorrelatedScores(root, dependence.two_sided), statistic, simulated, repair)


def completed(
    engine: Engine, dependence: Pairwise, statistic: Statistic, workers: int | None
) -> Statistic:
    """The statistic with its definition completed, if that depends on the correlation."""
    check_one_sided(statistic)
    if not uses_correlation(statistic):
        return statistic
    # With one-sided tests, negative correlations would let a term fall as its p-value does.
    signed = dependence.two_sided
    dependence = _in_smaller_form(engine, dependence)
    if dependence.is_data:
        moments = engine.matrices.moments_of_data(dependence.values, signed, workers)
    else:
        moments = engine.matrices.moments_of_matrix(dependence.values, signed)
    return generalised(statistic, moments, dependence.two_sided)


def _in_smaller_form(engine: Engine, pairwise: Pairwise) -> Pairwise:
    """The matrix of data that have no more tests than samples."""
    tests, samples = pairwise.values.shape
    if not pairwise.is_data or tests > samples:
        return pairwise
    matrix = engine.matrices.correlations_of_data(pairwise.values)
    return Pairwise(matrix, False, pairwise.two_sided, pairwise.positions)


def _common_correlation(matrix: Floats) -> float | None:
    """The correlation that all pairs have, if they have one and it is not negative."""
    if len(matrix) == 1:
        return 0.0
    common = float(matrix[0, 1])
    if common < -EQUAL:
        return None
    # Nearly every other matrix is told by its first row.
    for row in range(len(matrix) - 1):
        if np.abs(matrix[row, row + 1 :] - common).max() > EQUAL:
            return None
    return 0.0 if common < EQUAL else 1.0 if common > 1 - EQUAL else common


def _slight(repair: Repair, positions: Integers) -> Repair:
    """The repair, with its entry's place in the user's matrix. Raises unless it is slight."""
    repair = repair._replace(row=int(positions[repair.row]), column=int(positions[repair.column]))
    if abs(repair.change) > LARGEST_REPAIR or repair.typical_change > LARGEST_TYPICAL_REPAIR:
        raise ValueError(
            f"correlation is not positive semi-definite, and too far from it to repair: "
            f"{_describe(repair)}; check that entry's sign, estimate the matrix from complete "
            "data, or pass DataCorrelation(X)"
        )
    return repair


def _describe(repair: Repair) -> str:
    return (
        f"its least eigenvalue is {repair.least_eigenvalue:.3g}, and without the negative ones "
        f"correlation[{repair.row}, {repair.column}] changes most, by {repair.change:.2g}"
    )


def warn_of_repairs(repairs: list[Repair]) -> None:
    """Tells the caller of a public function of the largest repair."""
    if repairs:
        worst = max(repairs, key=lambda repair: abs(repair.change))
        where = f" in {len(repairs)} sets" if len(repairs) > 1 else ""
        message = f"correlation is not positive semi-definite{where}, and was repaired: "
        warnings.warn(message + _describe(worst), RuntimeWarning, stacklevel=3)
