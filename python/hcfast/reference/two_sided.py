"""The null distribution of a two-sided statistic, from the band that its boundary makes."""

import math

import numpy as np

from .._base.arguments import Bounds, Floats
from .._base.methods import Method
from .._base.statistics import Design
from .._engine.protocol import Calculation, Event
from .approximations import APPROXIMATIONS
from .crossing import band_probability
from .null import Null
from .roots import root

# Below this log probability of one side, by Harris's inequality, the two add to ten digits.
LOG_ADDITIVE = math.log(1e-10)


class TwoSidedNull(Null):
    def __init__(self, design: Design, calculation: Calculation) -> None:
        if calculation.method in (*APPROXIMATIONS, Method.EIGER):
            raise ValueError(
                f"method={calculation.method.value!r} does not cover a two-sided statistic; use "
                "method='exact'"
            )
        super().__init__(design, calculation)

    def log_crossing(self, log_levels: Floats) -> float:
        one_side = super().log_crossing(log_levels)
        if one_side < LOG_ADDITIVE:
            return one_side + math.log(2)
        return band_probability(self._band(np.exp(log_levels)), Event.CROSS, Method.NOE).log

    def _cdf(self, b: float) -> float:
        band = self._band(self.boundary(b, log=False))
        return band_probability(band, Event.STAY_INSIDE, Method.NOE).value

    def _support(self) -> tuple[float, float]:
        least, greatest = super()._support()

        def overlap(b: float) -> float:
            lower = np.maximum.accumulate(self._lower(self.boundary(b, log=False)))
            return float(np.max(lower + lower[::-1])) - 1

        return least if self.k0 > (self.n + 1) // 2 else root(overlap, least, greatest), greatest

    def _lower(self, levels: Floats) -> Floats:
        return np.pad(levels, (self.k0 - 1, self.n - self.k1))

    def _band(self, levels: Floats) -> Bounds:
        lower = self._lower(levels)
        return Bounds(lower, 1 - lower[::-1])
