"""The part of the native engine that serves discrete data, and two samples."""

from .. import _core
from .._base.arguments import Floats, Integers
from .._base.statistics import Design, Named
from .conversions import borrowable, core_statistic
from .protocol import Critical, Directions, Estimates, Peaks, Precision, SupportTable


class _OneSample:
    def __init__(self, law: _core.OneSample) -> None:
        self._law = law

    def peaks(self, indices: Integers, weights: Integers | None) -> Peaks:
        flat = None if weights is None else borrowable(weights)
        return Peaks(**self._law.peaks(borrowable(indices), flat, indices.shape[1]))

    def log_tails(self, n: Integers, asinh_b: Floats) -> Floats:
        return self._law.log_tails(borrowable(n), borrowable(asinh_b))

    def critical(self, n: int, alpha: float) -> Critical:
        return Critical(**self._law.critical(n, alpha))


class _TwoSample:
    def __init__(self, law: _core.TwoSample) -> None:
        self._law = law

    def test(self, x: Floats, y: Floats) -> tuple[Peaks, Floats, Floats]:
        peaks, locations, logs = self._law.test(borrowable(x), borrowable(y), len(x))
        return Peaks(**peaks), locations, logs

    def band(self, x: Floats, y: Floats, alpha: float) -> tuple[Critical, Integers, Integers]:
        critical, least, most = self._law.band(borrowable(x), borrowable(y), alpha)
        return Critical(**critical), least, most


class _Supports:
    def __init__(self, law: _core.SupportsLaw) -> None:
        self._law = law

    def tails(self, asinh_b: Floats) -> Estimates:
        return Estimates(**self._law.tails(borrowable(asinh_b)))

    def quantile(self, depth: float) -> float:
        return self._law.quantile(depth)


class NativeSamples:
    def one_sample(
        self,
        statistic: Named,
        directions: Directions,
        log_below: Floats,
        log_above: Floats,
        workers: int | None,
    ) -> _OneSample:
        logs = borrowable(log_below), borrowable(log_above)
        return _OneSample(_core.OneSample(core_statistic(statistic), directions, *logs, workers))

    def two_sample(
        self, statistic: Named, directions: Directions, workers: int | None
    ) -> _TwoSample:
        return _TwoSample(_core.TwoSample(statistic.value, directions, workers))

    def supports(
        self, design: Design, table: SupportTable, precision: Precision, workers: int | None
    ) -> _Supports:
        statistic, n, k0, k1 = design
        return _Supports(
            _core.SupportsLaw(core_statistic(statistic), n, k0, k1, table, precision, workers)
        )

    def log_pvalues_of_outcomes(
        self, log_masses: Floats, ends: Integers, directions: Directions
    ) -> tuple[Floats, Floats]:
        return _core.log_pvalues_of_outcomes(borrowable(log_masses), borrowable(ends), directions)
