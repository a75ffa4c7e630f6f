"""What the applications ask of an engine."""

from typing import Any, Protocol

from numpy.typing import NDArray

from .._base.arguments import Floats, Integers
from .._base.scales import Scale
from .._base.statistics import Recipe


class Applications(Protocol):
    def criticism_by_runs(
        self, values: Floats, scale: Scale, n: int, ends: list[int]
    ) -> list[tuple[float, int]]:
        """The largest HC term, and its rank, in each run of the leading sorted values."""

    def top_sums(self, rows: Floats, counts: Integers, workers: int | None) -> Floats: ...

    def pooled_maximum(
        self, deviations: Floats, residuals: Floats, window: int, limits: tuple[float, float, float]
    ) -> tuple[float, float, int] | None: ...

    def robust_moments(
        self, matrix: NDArray[Any], means: Floats | None, workers: int | None
    ) -> list[tuple[float, float]]: ...

    def scan_intervals(
        self,
        data: NDArray[Any],
        moments: tuple[Floats, Floats],
        combine: Recipe | float,
        two_sided: bool,
        max_length: int,
        threshold: float | None,
        workers: int | None,
    ) -> list[tuple[int, int, float]]: ...
