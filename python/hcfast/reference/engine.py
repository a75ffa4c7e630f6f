"""The plain engine: everything that the public functions ask for, in Python and NumPy."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import stats

from .._base.arguments import Bounds, Floats, Integers
from .._base.choices import Method
from .._base.groups import Labelling, factorise_objects
from .._base.outcomes import Maxima, Maximum, Tails
from .._base.sets import Members, Sets
from .._base.statistics import Design, Recipe, Statistic, TwoSided
from .._engine.protocol import (
    Calculation,
    ComputedLaw,
    Engine,
    Event,
    Probability,
    SolvedBand,
    UnionLaw,
)
from . import crossing, statistics
from .crossing import band_probability
from .matrices import PlainMatrices
from .null import Null, TwoSidedNull, Union, root
from .samples import PlainSamples

# Two sides are crossed at most twice as often as one. The margin keeps the root inside its bracket.
BOTH_SIDES = 2.001
# Below this level, by Harris's inequality, the two sides' probabilities add to ten digits.
ADDITIVE = 1e-10


def _null(design: Design, calculation: Calculation) -> Null:
    kind = TwoSidedNull if isinstance(design.statistic, TwoSided) else Null
    return kind(design, calculation)


class PlainEngine:
    """The engine of `hcfast.reference`. It uses one thread, and so ignores `workers`."""

    package = "hcfast.reference"
    matrices = PlainMatrices()
    samples = PlainSamples()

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
    ) -> SolvedBand:
        return _confidence_band(statistic, n, alpha, two_sided)


ENGINE: Engine = PlainEngine()


def _confidence_band(statistic: Statistic, n: int, alpha: float, two_sided: bool) -> SolvedBand:
    law = Null(Design(statistic, n, k0=1, k1=n), Calculation())

    def excess(threshold: float) -> float:
        lower = law.boundary(threshold, log=False)
        crossing = band_probability(Bounds(lower, _mirrored(lower)), Event.CROSS, Method.NOE)
        return crossing.log - math.log(alpha)

    if not two_sided:
        threshold = law.isf(alpha)
    elif alpha < ADDITIVE:
        threshold = law.isf(alpha / 2)
    else:
        threshold = root(excess, law.isf(alpha), law.isf(alpha / BOTH_SIDES))
    lower = law.boundary(threshold, log=False)
    k = (n + 1) // 2
    local_level = stats.beta.cdf(lower[k - 1], k, n - k + 1)
    if not two_sided:
        return SolvedBand(lower, np.ones(n), float(local_level), threshold)
    local_level += stats.beta.cdf(lower[n - k], n - k + 1, k)
    return SolvedBand(lower, _mirrored(lower), float(local_level), threshold)


def _mirrored(lower: Floats) -> Floats:
    """The upper bounds 1 − lower, rounded up so that the band is left no more often."""
    nearest = 1 - lower
    return np.where(1 - nearest > lower, np.nextafter(nearest, 1), nearest)[::-1].copy()
