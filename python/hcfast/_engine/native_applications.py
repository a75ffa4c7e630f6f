"""The native engine's part in the applications."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import Floats, Integers
from .._base.scales import Scale
from .._base.statistics import Named, Recipe
from .conversions import SCALES, borrowable, core_recipe, core_statistic


class NativeApplications:
    pooled_maximum = staticmethod(_core.pooled_maximum)
    robust_moments = staticmethod(_core.robust_moments)

    def criticism_by_runs(
        self, values: Floats, scale: Scale, n: int, ends: list[int]
    ) -> list[tuple[float, int]]:
        values, statistic = borrowable(values), core_statistic(Named.HC)
        return [
            _core.maximum_of_sorted(values[start:end], statistic, SCALES[scale], n, start + 1)
            for start, end in pairwise([0, *ends])
        ]

    def top_sums(self, rows: Floats, counts: Integers, workers: int | None) -> Floats:
        return _core.top_sums(borrowable(rows), np.ascontiguousarray(counts, np.int64), workers)

    def scan_intervals(
        self,
        data: NDArray[Any],
        moments: tuple[Floats, Floats],
        combine: Recipe | float,
        two_sided: bool,
        max_length: int,
        threshold: float | None,
        workers: int | None,
    ) -> list[tuple[int, int, float]]:
        core = core_recipe(combine) if isinstance(combine, Recipe) else combine
        return _core.scan_intervals(data, moments, core, two_sided, max_length, threshold, workers)
