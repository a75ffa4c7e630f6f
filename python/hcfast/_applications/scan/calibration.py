"""The null tail of the largest statistic of a whole scan, by each method."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._base import interrupts
from ..._base.arguments import Floats
from ..._base.choices import Choice
from ..._base.parallel import Simulation
from ..._engine.applications.scan import Mixture, ScanPlan, Tail
from ..._engine.protocol import Calculation, Engine, Law
from ..._null.monte_carlo import Simulated
from .arguments import KnownMoments, ScanArguments
from .moments import moments_of


class ScanMethod(Choice):
    BONFERRONI = "bonferroni"
    MONTE_CARLO = "monte-carlo"


@dataclass(frozen=True)
class _LawTail:
    """The upper tail of an exact or a simulated law."""

    law: Law

    def log_tails(self, thresholds: Floats) -> Floats:
        return self.law.logsf(thresholds)

    def threshold(self, alpha: float) -> float:
        return self.law.isf(alpha)


@dataclass(frozen=True)
class _UnionBound:
    """The tail of one interval, times the number of intervals."""

    single: Tail
    intervals: int

    def log_tails(self, thresholds: Floats) -> Floats:
        return np.minimum(self.single.log_tails(thresholds) + math.log(self.intervals), 0)

    def threshold(self, alpha: float) -> float:
        return self.single.threshold(alpha / self.intervals)


def bonferroni_tail(engine: Engine, arguments: ScanArguments) -> Tail:
    count, positions = arguments.data.shape
    plan = arguments.plan
    single: Tail
    if isinstance(plan.combination, Mixture):
        single = engine.scanning.mixture_tail(count, plan.combination.p0, plan.two_sided)
    else:
        design = plan.combination.recipe.design(count)
        single = _LawTail(engine.law(design, Calculation(), plan.workers))
    intervals = sum(positions - length + 1 for length in range(1, plan.max_length + 1))
    return _UnionBound(single, intervals)


def simulated_tail(engine: Engine, arguments: ScanArguments, simulation: Simulation) -> Tail:
    """Whatever was estimated from the data is estimated again from each simulated set."""
    count, positions = arguments.data.shape
    known = KnownMoments(
        means=None if arguments.known.means is None else np.zeros(count),
        spreads=None if arguments.known.spreads is None else np.ones(count),
    )
    block = partial(_null_maxima, engine, (count, positions), known, arguments.plan)
    draw = partial(simulation.run, block, arguments.data.size)
    return _LawTail(Simulated(draw, other_method=ScanMethod.BONFERRONI.value))


def _null_maxima(
    engine: Engine,
    shape: tuple[int, int],
    known: KnownMoments,
    plan: ScanPlan,
    rng: np.random.Generator,
    replicates: int,
) -> Floats:
    maxima = []
    for _ in range(replicates):
        interrupts.check()
        data = rng.standard_normal(shape, np.float32)
        moments = moments_of(engine, data, known, plan.workers)
        maxima.append(engine.scanning.maximum(data, moments, plan))
    return np.array(maxima)
