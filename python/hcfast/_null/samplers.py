"""Simulated statistics, under a null hypothesis or under a model with signals."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.arguments import Floats
from .._base.limits import MAX_DRAWN_TESTS
from .._base.parallel import TASKS, Seed, Simulation, joined
from .._base.scales import Scale, score_scale
from .._base.sets import AxisSets
from .._base.statistics import Design
from .._engine.protocol import Calculation, Engine
from .hypotheses import CommonFactor, CorrelatedScores, Hypothesis, Independent
from .power.signals import (
    Signals,
    common_factor_block,
    common_factor_scores,
    independent_block,
    matrix_block,
)

# Fewer replicates than this do not repay the set-up of a task.
LEAST_TASK = 2048


class Sampler(NamedTuple):
    """Draws the statistic of one design. It can be sent to another process."""

    engine: Engine
    design: Design
    hypothesis: Hypothesis

    def null(self, simulation: Simulation) -> Floats:
        """Statistics of data without signals."""
        if isinstance(self.hypothesis, CommonFactor):
            block = partial(self._common_factor_block, self.hypothesis)
            return simulation.run(block, self._drawn_tests())
        return self._by_engine(simulation)

    def rejections(self, signals: Signals, critical: float, simulation: Simulation) -> Floats:
        """For data with signals, 1 where the statistic reaches `critical`, and else 0."""
        hypothesis, n = self.hypothesis, self._drawn_tests()
        test = partial(self._reaches, critical)
        if isinstance(hypothesis, Independent):
            return simulation.run(partial(independent_block, signals, n, test), n)
        signals.check_scores(hypothesis.two_sided)
        if isinstance(hypothesis, CommonFactor):
            return simulation.run(partial(common_factor_block, signals, hypothesis, n, test), n)
        block = partial(matrix_block, signals, hypothesis, self.engine.matrices, test)
        return simulation.run(block, n)

    def drawing_every_test(self) -> "Sampler":
        """One whose data, for a given seed, are the same whatever the statistic."""
        if isinstance(self.hypothesis, Independent):
            return self._replace(hypothesis=CommonFactor(0.0, two_sided=False))
        return self

    def _drawn_tests(self) -> int:
        n = self.design.n
        if n > MAX_DRAWN_TESTS:
            raise ValueError(
                f"n={n} is past the limit of {MAX_DRAWN_TESTS:,} for drawing every p-value"
            )
        return n

    def _by_engine(self, simulation: Simulation) -> Floats:
        """Replicates that the engine draws by their indices, on threads of its own."""
        size, seed, runner = simulation
        draw = partial(self._run, seed, runner.workers)
        if runner.is_plain:
            return draw(0, size)
        stride = max(math.ceil(size / TASKS), LEAST_TASK)
        starts = range(0, size, stride)
        tasks = (partial(draw, start, min(stride, size - start)) for start in starts)
        return joined(runner.without_threads().run(tasks, len(starts)), size)

    def _run(self, seed: Seed, workers: int | None, first: int, count: int) -> Floats:
        draws = np.empty(count)
        if isinstance(self.hypothesis, CorrelatedScores):
            root, two_sided = self.hypothesis.root, self.hypothesis.two_sided
            self.engine.matrices.law(self.design, root, two_sided, workers).draw(seed, first, draws)
        else:
            self.engine.law(self.design, Calculation(), workers).draw(seed, first, draws)
        return draws

    def _common_factor_block(
        self, factor: CommonFactor, rng: "np.random.Generator", rows: int
    ) -> Floats:
        scores = common_factor_scores(factor, self.design.n, rows, rng)
        return self._statistics(scores, score_scale(factor.two_sided))

    def _reaches(self, critical: float, rows: Floats, scale: Scale) -> Floats:
        return (self._statistics(rows, scale) >= critical).astype(np.float64)

    def _statistics(self, rows: Floats, scale: Scale) -> Floats:
        return self.engine.maxima(AxisSets.rows(rows), self.design.recipe(scale)).statistic
