"""From sets of p-values that share one null hypothesis to their statistics and p-values."""

import math
from functools import partial

import numpy as np

from .._base.arguments import Mask
from .._base.methods import Method
from .._base.outcomes import Maxima, Outcome, Tails
from .._base.parallel import TASKS, Runner
from .._base.sets import GroupedSets, Sets
from .._base.statistics import Combined, Recipe
from .._engine.protocol import Calculation, Engine
from .hypotheses import CorrelatedScores, Hypothesis, calculation_for
from .model import NullModel, computed_model, simulated_model, splitting_model
from .monte_carlo import Simulated
from .omnibus import SimulatedOmnibus
from .sampling import Sampling
from .splitting.run import rough_depth, tail_of_one
from .splitting.law import SplittingLaw


def computed_tests(
    engine: Engine,
    sets: Sets,
    recipe: Recipe,
    hypothesis: Hypothesis,
    method: Method,
    runner: Runner,
) -> Outcome:
    """By an exact solver or a formula."""
    calculation = calculation_for(hypothesis, method)
    # The search and the solvers gain nothing from tasks when there is only one set.
    runner = runner if sets.shape else Runner(runner.workers)
    if not isinstance(recipe.statistic, Combined):
        maxima = _maxima(engine, sets, recipe, runner)
        return Outcome(maxima, _computed_tails(engine, maxima, recipe, calculation, runner), method)
    members = [
        computed_tests(engine, sets, one, hypothesis, method, runner) for one in recipe.members()
    ]
    maxima = least_pvalue([one.maxima for one in members], [one.tails for one in members])
    tails = Tails.undefined(len(maxima.n))
    for n, chosen in _by_size(maxima):
        model = computed_model(engine, recipe.design(n), hypothesis, method, runner.workers)
        tails.assign(chosen, Tails.from_logs(model.law.logsf(maxima.statistic[chosen])))
    return Outcome(maxima, tails, method)


def simulated_tests(
    engine: Engine,
    sets: Sets,
    recipe: Recipe,
    hypothesis: Hypothesis,
    method: Method,
    sampling: Sampling,
) -> Outcome:
    """By splitting or plain simulation. Sets of one size share a simulation."""
    runner = sampling.simulation.runner if sets.shape else Runner(recipe.workers)
    found = [_maxima(engine, sets, member, runner) for member in recipe.members()]
    maxima = Maxima._make(column.copy() for column in found[0])
    tails = Tails.undefined(len(maxima.n), sampled=True)
    for n, chosen in _by_size(maxima):
        members = [member.take(chosen) for member in found]
        if isinstance(hypothesis, CorrelatedScores) and method is Method.SPLITTING:
            part = _by_splitting(engine, members, recipe, hypothesis, sampling)
        else:
            model = simulated_model(engine, recipe.design(n), hypothesis, method, sampling)
            part = Outcome(*_by_model(model, members, recipe), method)
        maxima.assign(chosen, part.maxima)
        tails.assign(chosen, part.tails)
        method = part.method
    return Outcome(maxima, tails, method)


def least_pvalue(maxima: list[Maxima], tails: list[Tails]) -> Maxima:
    """An Omnibus of each set, from its members' tests. The rank is that of the best member."""
    logs = np.array([member.log_pvalue for member in tails])
    best = np.argmin(logs, axis=0)
    chosen = Maxima._make(np.choose(best, columns) for columns in zip(*maxima, strict=True))
    statistic = 0.0 - logs.min(axis=0)
    return chosen._replace(statistic=statistic, log_statistic=np.full(len(best), math.inf))


def _by_size(maxima: Maxima) -> list[tuple[int, Mask]]:
    """Each number of tests, with the sets that have it and whose statistic is defined."""
    defined = ~np.isnan(maxima.statistic)
    return [(n, defined & (maxima.n == n)) for n in np.unique(maxima.n[defined]).tolist()]


def _maxima(engine: Engine, sets: Sets, recipe: Recipe, runner: Runner) -> Maxima:
    if runner.is_plain:
        return engine.maxima(sets, recipe)
    pieces = [members.values for members in sets]
    stride = math.ceil(len(pieces) / TASKS)
    starts = range(0, len(pieces), stride)
    parts = (GroupedSets.joined(pieces[start : start + stride]) for start in starts)
    tasks = (partial(engine.maxima, part, recipe) for part in parts)
    try:
        return Maxima.joined(list(runner.without_threads().run(tasks, len(starts))))
    except ValueError:
        # A task cannot say where in the whole its fault is, so the whole is tried here.
        engine.maxima(sets, recipe)
        raise


def _computed_tails(
    engine: Engine, maxima: Maxima, recipe: Recipe, calculation: Calculation, runner: Runner
) -> Tails:
    """Each family of sizes can be a task of its own."""
    if runner.is_plain:
        return engine.tails(maxima, recipe, calculation)
    families = engine.families(maxima.n)
    members = [families == family for family in np.unique(families)]
    tasks = [partial(engine.tails, maxima.take(sets), recipe, calculation) for sets in members]
    tails = Tails.undefined(len(families))
    for sets, part in zip(members, runner.without_threads().run(tasks, len(tasks)), strict=True):
        tails.assign(sets, part)
    return tails


def _by_splitting(
    engine: Engine,
    members: list[Maxima],
    recipe: Recipe,
    scores: CorrelatedScores,
    sampling: Sampling,
) -> Outcome:
    """One statistic gets a run of its own. Several share runs that are sized for the deepest."""
    design = recipe.design(scores.root.shape[1])
    laws = [
        engine.matrices.law(member, scores.root, scores.two_sided, recipe.workers)
        for member in design.members()
    ]
    highest = [float(maxima.asinh().max()) for maxima in members]
    if len(members[0].n) == 1 and not isinstance(recipe.statistic, Combined):
        return Outcome(members[0], *tail_of_one(engine, laws[0], highest[0], sampling))
    seed = sampling.simulation.seed
    depth = max(rough_depth(engine, *pair, seed) for pair in zip(laws, highest, strict=True))
    model = splitting_model(engine, design, scores, sampling, depth)
    return Outcome(*_by_model(model, members, recipe), Method.SPLITTING)


def _by_model(model: NullModel, members: list[Maxima], recipe: Recipe) -> tuple[Maxima, Tails]:
    maxima = members[0]
    if model.members:
        pairs = zip(model.members, members, strict=True)
        maxima = least_pvalue(members, [_by_model(one, [found], recipe)[1] for one, found in pairs])
    law = model.law
    if isinstance(law, Simulated):
        return maxima, law.tails(maxima.statistic)
    if isinstance(law, SplittingLaw):
        return maxima, law.tails(maxima.statistic, maxima.asinh())
    if isinstance(law, SimulatedOmnibus):
        return maxima, law.estimates(maxima.statistic).tails()
    calculation = calculation_for(model.hypothesis, Method.EXACT)
    return maxima, model.engine.tails(
        maxima, recipe._replace(statistic=model.design.statistic), calculation
    )
