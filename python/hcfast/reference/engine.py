"""The plain engine: everything that the public functions ask for, in Python and NumPy."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from .._base.arguments import Bounds, Floats, Integers
from .._base.labels import Labelling, factorise_objects
from .._base.methods import Method
from .._base.outcomes import Maxima, Maximum, Tails
from .._base.sets import Members, Sets
from .._base.statistics import Design, Recipe, Statistic, TwoSided
from .._engine.protocol import Band, Calculation, ComputedLaw, Engine, Event, Probability, UnionLaw
from . import bands, crossing, statistics
from .matrices import PlainMatrices
from .null import Null
from .omnibus import Union
from .two_sided import TwoSidedNull


def _null(design: Design, calculation: Calculation) -> Null:
    kind = TwoSidedNull if isinstance(design.statistic, TwoSided) else Null
    return kind(design, calculation)


class PlainEngine:
    """It uses one thread, and so ignores `workers`."""

    package = "hcfast.reference"
    matrices = PlainMatrices()

    def factorise(self, groups: Any) -> Labelling:
        return factorise_objects(groups)

    def maxima(self, sets: Sets, recipe: Recipe) -> Maxima:
        def maximum(members: Members) -> Maximum:
            return statistics.maximum(members.values, recipe)

        return Maxima.of(sets.each(maximum, Maximum.undefined, recipe.scale, recipe.nan_policy))

    def plain_test(self, recipe: Recipe) -> None:
        return None

    def terms(self, statistic: Statistic, n: int, k: Integers, log_p: Floats) -> Floats:
        return np.asarray(statistics.term(statistic, k.astype(np.float64), n, log_p))

    def tails(self, maxima: Maxima, recipe: Recipe, calculation: Calculation) -> Tails:
        explained = (maxima.log_threshold == -math.inf) | (maxima.k == maxima.n)
        if ((maxima.statistic == math.inf) & ~explained).any():
            raise ValueError("the statistic overflows, which only hcfast itself can calibrate")
        logs = []
        for i, value in enumerate(maxima.statistic.tolist()):
            if math.isnan(value):
                logs.append(math.nan)
                continue
            law = _null(recipe.design(int(maxima.n[i])), calculation)
            logs.append(law.log_pvalue(value, float(maxima.log_threshold[i])))
        return Tails.from_logs(np.array(logs))

    def families(self, sizes: Integers) -> Integers:
        return sizes

    def law(self, design: Design, calculation: Calculation, workers: int | None) -> ComputedLaw:
        return _null(design, calculation)

    def union_law(self, members: list[Any], workers: int | None) -> UnionLaw:
        return Union(members)

    def band_probability(
        self, bounds: Bounds, event: Event, method: Method, workers: int | None
    ) -> Probability:
        return crossing.band_probability(bounds, event, method)

    def steck_determinant(self, bounds: Bounds, digits: int, workers: int | None) -> Decimal:
        return crossing.steck_determinant(bounds, digits)

    def confidence_band(
        self, statistic: Statistic, n: int, alpha: float, two_sided: bool, workers: int | None
    ) -> Band:
        return bands.confidence_band(statistic, n, alpha, two_sided)


ENGINE: Engine = PlainEngine()
