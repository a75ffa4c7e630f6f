"""The native engine's part in correlation matrices."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _core
from .._base.arguments import Floats
from .._base.parallel import Seed
from .._base.statistics import Design
from .conversions import core_statistic
from .matrices import Effort, Factorisation, Levels, MatrixLaw, Repair, Root, Splitting


def _by_rows(matrix: NDArray[Any], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    return np.require(matrix, dtype, requirements=("C", "A"))


class _NativeSplitting:
    def __init__(self, run: _core.Splitting) -> None:
        self._run = run
        self.plain_draws = run.plain_draws

    @property
    def has_ended(self) -> bool:
        return self._run.has_ended

    @property
    def has_reached_limit(self) -> bool:
        return self._run.has_reached_limit

    def advance(self, asinh_b: float, depth: float) -> Levels:
        return Levels(**self._run.advance(asinh_b, depth))

    def share_outside(self, laws: list[Any], asinh_b: list[float]) -> tuple[float, float]:
        return self._run.share_outside(laws, asinh_b)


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

    def law(self, design: Design, root: Root, two_sided: bool, workers: int | None) -> MatrixLaw:
        statistic = core_statistic(design.statistic)
        entries = _by_rows(root, np.float32)
        return _core.MatrixLaw(statistic, design.k0, design.k1, entries, two_sided, workers)

    def splitting(self, law: Any, seed: Seed, effort: Effort, limit: float) -> Splitting:
        return _NativeSplitting(_core.Splitting(law, seed, effort, limit))
