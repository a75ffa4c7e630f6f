"""From the statistics of many sets to their p-values."""

from functools import partial

import numpy as np

from .._base.outcomes import Maxima, Tails
from .._base.parallel import Runner, Simulation
from .._base.statistics import Recipe
from .._engine.protocol import Calculation, Engine
from .hypotheses import Hypothesis, check_size
from .monte_carlo import Simulated
from .samplers import Sampler


def computed_tails(
    engine: Engine, maxima: Maxima, recipe: Recipe, calculation: Calculation, runner: Runner
) -> Tails:
    """P-values by an exact solver or a formula. Each family of sizes can be a task of its own."""
    if runner.is_plain:
        return engine.tails(maxima, recipe, calculation)
    families = engine.families(maxima.n)
    members = [families == family for family in np.unique(families)]
    tasks = [partial(engine.tails, maxima.take(sets), recipe, calculation) for sets in members]
    tails = Tails.undefined(len(families))
    for sets, part in zip(members, runner.without_threads().run(tasks, len(tasks)), strict=True):
        tails.assign(sets, part)
    return tails


def simulated_tails(
    engine: Engine, maxima: Maxima, recipe: Recipe, hypothesis: Hypothesis, simulation: Simulation
) -> Tails:
    """P-values by simulation. Sets of one size share a sample."""
    tails = Tails.undefined(len(maxima.n), with_interval=True)
    defined = ~np.isnan(maxima.statistic)
    for n in np.unique(maxima.n[defined]).tolist():
        check_size(hypothesis, n)
        sampler = Sampler(engine, recipe.design(n), hypothesis)
        law = Simulated(partial(sampler.null, simulation))
        sets = defined & (maxima.n == n)
        tails.assign(sets, law.tails(maxima.statistic[sets]))
    return tails
