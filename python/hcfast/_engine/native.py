"""The engine that calls the extension. It hands over arrays in the layouts that Rust borrows."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _core
from .._base.arguments import Bounds, Floats, Integers
from .._base.choices import Method
from .._base.groups import GroupedSets, Labelling, factorise_objects
from .._base.outcomes import Maxima, Tails
from .._base.parallel import Seed
from .._base.results import GlobalTestResult
from .._base.sets import AxisSets, Sets
from .._base.statistics import Design, Recipe, Statistic
from .conversions import SOLVERS, borrowable, core_method, core_recipe, core_statistic
from .native_samples import NativeSamples
from .protocol import (
    Calculation,
    ComputedLaw,
    Estimates,
    Event,
    Factorisation,
    MatrixCurves,
    MatrixLaw,
    PlainTest,
    Precision,
    Probability,
    Repair,
    Root,
    SolvedBand,
    UnionLaw,
)

# Two values of these NumPy kinds are equal just when their bytes are, once −0 is made 0.
_PLAIN_KINDS = "biufSUMm"


def _by_rows(matrix: NDArray[Any], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    return np.require(matrix, dtype, requirements=("C", "A"))


class _NativeCurves:
    def __init__(self, curves: _core.MatrixCurves) -> None:
        self._curves = curves

    def tails(self, member: int, asinh_b: Floats) -> Estimates:
        return Estimates(**self._curves.tails(member, borrowable(asinh_b)))

    def quantiles(self, member: int, depths: Floats) -> tuple[Floats, Floats]:
        return self._curves.quantiles(member, borrowable(depths))

    def omnibus_tails(self, depths: Floats) -> Estimates:
        return Estimates(**self._curves.omnibus_tails(borrowable(depths)))


class _NativeLaw:
    def __init__(self, law: _core.MatrixLaw) -> None:
        self._law = law

    def draw(self, seed: Seed, first: int, draws: Floats) -> None:
        self._law.draw(seed, first, draws)

    def test(self, asinh_b: list[float], precision: Precision) -> tuple[int, float, Estimates]:
        best, log_least, found = self._law.test(asinh_b, precision)
        return best, log_least, Estimates(**found)

    def curves(self, precision: Precision) -> MatrixCurves:
        return _NativeCurves(self._law.curves(precision))


class NativeMatrices:
    def root_of_matrix(self, matrix: Floats) -> Factorisation:
        found = _core.matrix_root(_by_rows(matrix))
        repair = found["repair"]
        return Factorisation(found["root"], None if repair is None else Repair(**repair))

    def moments_of_matrix(self, matrix: Floats, signed: bool) -> tuple[float, ...]:
        return tuple(_core.moments_of_matrix(_by_rows(matrix), signed))

    def correlations_of_data(self, data: Floats) -> Floats:
        return _core.correlations_of_data(_by_rows(data))

    def moments_of_data(self, data: Floats, signed: bool, workers: int | None) -> tuple[float, ...]:
        return tuple(_core.moments_of_data(_by_rows(data), signed, workers))

    def scores(self, root: Root, normals: Floats) -> Floats:
        return _core.correlated_scores(_by_rows(root, np.float32), _by_rows(normals, np.float32))

    def beta_quantile(self, a: Floats, b: Floats, probability: float) -> Floats:
        pairs = zip(a.tolist(), (a + b - 1).tolist(), strict=True)
        return np.array([_core.order_quantile(k, n, probability) for k, n in pairs])

    def law(
        self, members: list[Design], root: Root, two_sided: bool, workers: int | None
    ) -> MatrixLaw:
        statistics = [core_statistic(member.statistic) for member in members]
        _, _, k0, k1 = members[0]
        entries = _by_rows(root, np.float32)
        return _NativeLaw(_core.MatrixLaw(statistics, k0, k1, entries, two_sided, workers))


class NativeEngine:
    package = "hcfast"
    matrices = NativeMatrices()
    samples = NativeSamples()

    def factorise(self, groups: Any) -> Labelling:
        dtype = getattr(groups, "dtype", None)
        if isinstance(dtype, np.dtype) and dtype.kind in _PLAIN_KINDS and dtype.itemsize > 0:
            labels = np.ascontiguousarray(groups)
            keys = labels.astype(np.float64) + 0.0 if dtype.kind == "f" else labels
            codes, first_rows = _core.factorise(keys.view(np.uint8), keys.itemsize)
            return Labelling(codes, labels[first_rows])
        if hasattr(groups, "factorize"):
            codes, labels = groups.factorize()
            return Labelling(codes.astype(np.int64, copy=False), np.asarray(labels))
        return factorise_objects(groups)

    def maxima(self, sets: Sets, recipe: Recipe) -> Maxima:
        core = core_recipe(recipe)
        try:
            if isinstance(sets, AxisSets) and sets.masked is None:
                return _maxima_along_axis(sets, core)
            return Maxima(**core.maxima_of_runs(*_runs(sets)))
        except _core.BadValue:
            # Rust only notices a bad value. This finds the first, and raises with its place.
            sets.check(recipe.scale, recipe.nan_policy)
            raise
        except _core.BadSet as error:
            raise sets.error(error.index, str(error)) from None

    def plain_test(self, recipe: Recipe) -> PlainTest:
        core = core_recipe(recipe)

        def test(values: Floats) -> GlobalTestResult | None:
            fields = core.plain_test(borrowable(values))
            return None if fields is None else GlobalTestResult(*fields, "exact")

        return test

    def terms(self, statistic: Statistic, n: int, k: Integers, log_p: Floats) -> Floats:
        return core_statistic(statistic).terms(n, borrowable(k), borrowable(log_p))

    def tails(self, maxima: Maxima, recipe: Recipe, calculation: Calculation) -> Tails:
        columns = {name: borrowable(column) for name, column in maxima._asdict().items()}
        return Tails(**core_recipe(recipe).tails(columns, core_method(calculation)))

    def families(self, sizes: Integers) -> Integers:
        return _core.families(borrowable(sizes))

    def law(self, design: Design, calculation: Calculation, workers: int | None) -> ComputedLaw:
        statistic, n, k0, k1 = design
        return _core.Null(core_statistic(statistic), n, k0, k1, core_method(calculation), workers)

    def union_law(self, members: list[Any], workers: int | None) -> UnionLaw:
        return _core.Omnibus(members, workers)

    def band_probability(
        self, bounds: Bounds, event: Event, method: Method, workers: int | None
    ) -> Probability:
        solve = _core.band_crossing if event is Event.CROSS else _core.band_noncrossing
        return Probability(**solve(bounds, SOLVERS[method], workers))

    def steck_determinant(self, bounds: Bounds, digits: int, workers: int | None) -> Decimal:
        return Decimal(_core.steck_digits(bounds, digits, workers))

    def confidence_band(
        self, statistic: Statistic, n: int, alpha: float, two_sided: bool, workers: int | None
    ) -> SolvedBand:
        return SolvedBand(
            **_core.confidence_band(core_statistic(statistic), n, alpha, two_sided, workers)
        )


def _maxima_along_axis(sets: AxisSets, core: _core.Recipe) -> Maxima:
    """Reads a contiguous array in place. One in Fortran order is read as its transpose."""
    transposed = sets.values.ndim > 1 and sets.values.flags.f_contiguous
    values = sets.values.T if transposed else sets.values
    axis = values.ndim - 1 - sets.axis if transposed else sets.axis
    stride = math.prod(values.shape[axis + 1 :])
    maxima = Maxima(**core.maxima_along(borrowable(values), sets.length, stride))
    if not transposed:
        return maxima
    return maxima.take(np.arange(len(maxima.n)).reshape(sets.shape[::-1]).T.ravel())


def _runs(sets: Sets) -> tuple[Floats, Integers]:
    """The values of the sets one after another, and where each set ends."""
    if isinstance(sets, GroupedSets):
        values, codes = sets.values, sets.codes
        if sets.masked is not None:
            values, codes = values[~sets.masked], codes[~sets.masked]
        return _core.gather(borrowable(values), borrowable(codes), len(sets.labels))
    if not isinstance(sets, AxisSets) or sets.masked is None:
        pieces = [members.values for members in sets]
        return np.concatenate(pieces), np.cumsum([len(piece) for piece in pieces], dtype=np.int64)
    kept = ~np.moveaxis(sets.masked, sets.axis, -1)
    ends = np.cumsum(kept.sum(axis=-1), dtype=np.int64)
    return np.moveaxis(sets.values, sets.axis, -1)[kept], ends
