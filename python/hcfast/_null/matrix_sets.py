"""Tests under a correlation for each pair of tests, of which each set has its own part."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.arguments import Floats, Integers
from .._base.methods import SIMULATIONS, Method
from .._base.outcomes import Maxima, Outcome, Tails
from .._base.parallel import Runner
from .._base.sets import AxisSets, GroupedSets, Sets
from .._base.statistics import Recipe
from .._engine.matrices import Repair
from .._engine.protocol import Engine
from .calibration import computed_tests, simulated_tests
from .dependence import Pairwise, completed, resolve
from .sampling import Sampling

# A call reports the last of these that any of its sets needed.
_METHODS = (Method.EXACT, Method.MONTE_CARLO, Method.SPLITTING)


class _Batch(NamedTuple):
    """Sets whose tests have one and the same correlation, and so can share their simulation."""

    indices: list[int]
    values: list[Floats]
    positions: Integers

    def sets(self) -> Sets:
        if len(self.values) == 1:
            return AxisSets(self.values[0], None, 0)
        return GroupedSets.joined(self.values)


class MatrixOutcome(NamedTuple):
    outcome: Outcome
    repairs: list[Repair]


def matrix_tests(
    engine: Engine,
    sets: Sets,
    recipe: Recipe,
    pairwise: Pairwise,
    method: Method,
    sampling: Sampling,
) -> MatrixOutcome:
    """A batch's result depends on the seed and on its own values alone."""
    # This finds any fault in the values, and says where in the whole it is.
    maxima = engine.maxima(sets, recipe.members()[0])
    batches = _batches(sets, maxima, recipe, pairwise)
    runner = sampling.simulation.runner
    if len(batches) > 1:
        # The batches are shared out, so each takes one thread.
        recipe, sampling = recipe._replace(workers=1), sampling.on(Runner(1))
    else:
        runner = Runner(1)
    test = partial(tests_under_one_matrix, engine, recipe, method, sampling)
    tasks = (partial(test, batch.sets(), pairwise.part(batch.positions)) for batch in batches)

    tails = Tails.undefined(len(maxima.n), sampled=True)
    methods, repairs = [method], []
    for batch, (part, repair) in _named_errors(sets, batches, runner.run(tasks, len(batches))):
        maxima.assign(batch.indices, part.maxima)
        tails.assign(batch.indices, part.tails)
        methods.append(part.method)
        repairs += repair
    return MatrixOutcome(Outcome(maxima, tails, max(methods, key=_METHODS.index)), repairs)


def matrix_maxima(engine: Engine, sets: Sets, recipe: Recipe, pairwise: Pairwise) -> Maxima:
    """The statistics alone."""
    maxima = engine.maxima(sets, recipe)
    for batch in _batches(sets, maxima, recipe, pairwise):
        part = pairwise.part(batch.positions)
        statistic = completed(engine, part, recipe.statistic, recipe.workers)
        if statistic != recipe.statistic:
            own = recipe._replace(statistic=statistic)
            maxima.assign(batch.indices, engine.maxima(batch.sets(), own))
    return maxima


def _batches(sets: Sets, maxima: Maxima, recipe: Recipe, pairwise: Pairwise) -> list[_Batch]:
    """The matrix has a row for each value given, or else every set has the matrix's size."""
    is_cut = recipe.n is None and pairwise.size == sets.length
    batches: dict[bytes | int, _Batch] = {}
    for index, members in enumerate(sets):
        if np.isnan(maxima.statistic[index]):
            continue
        values, positions = members.without_nan()
        if not is_cut:
            if maxima.n[index] != pairwise.size:
                raise ValueError(pairwise.size_error(recipe.n or sets.length))
            positions = pairwise.positions
        # Sets with labels stand alone, so that none depends on which others are in the call.
        key = index if is_cut and not isinstance(sets, AxisSets) else positions.tobytes()
        batch = batches.setdefault(key, _Batch([], [], positions))
        batch.indices.append(index)
        batch.values.append(values)
    return list(batches.values())


def tests_under_one_matrix(
    engine: Engine,
    recipe: Recipe,
    method: Method,
    sampling: Sampling,
    sets: Sets,
    pairwise: Pairwise,
) -> MatrixOutcome:
    hypothesis, statistic, used, repair = resolve(
        engine, pairwise, recipe.statistic, method, recipe.workers
    )
    recipe = recipe._replace(statistic=statistic)
    if used in SIMULATIONS:
        outcome = simulated_tests(engine, sets, recipe, hypothesis, used, sampling)
    else:
        outcome = computed_tests(engine, sets, recipe, hypothesis, used, sampling.simulation.runner)
    return MatrixOutcome(outcome, [] if repair is None else [repair])


def _named_errors(
    sets: Sets, batches: list[_Batch], outcomes: Iterator[MatrixOutcome]
) -> Iterator[tuple[_Batch, MatrixOutcome]]:
    """Each batch with its outcome. An error is raised again with the name of its first set."""
    done = 0
    try:
        for outcome in outcomes:
            yield batches[done], outcome
            done += 1
    except ValueError as error:
        raise sets.error(batches[done].indices[0], str(error)) from None
