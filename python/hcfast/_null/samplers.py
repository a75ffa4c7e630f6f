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
from .alternatives import LEAST_PLAIN, Alternative, check_settled, log_pvalues
from .hypotheses import CommonFactor, CorrelationMatrix, Hypothesis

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

    def rejections(
        self, model: Alternative, fixed_count: bool, critical: float, simulation: Simulation
    ) -> Floats:
        """For data that follow a model, 1 where the statistic reaches `critical`, and else 0."""
        block = partial(self._mixture_block, model, fixed_count, critical)
        return simulation.run(block, self._drawn_tests())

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
        if isinstance(self.hypothesis, CorrelationMatrix):
            root, two_sided = self.hypothesis.root, self.hypothesis.two_sided
            self.engine.matrices.law(self.design, root, two_sided, workers).draw(seed, first, draws)
        else:
            self.engine.law(self.design, Calculation(), workers).draw(seed, first, draws)
        return draws

    def _common_factor_block(
        self, factor: CommonFactor, rng: "np.random.Generator", rows: int
    ) -> Floats:
        scores = rng.normal(0, math.sqrt(1 - factor.correlation), (rows, self.design.n))
        scores += rng.normal(0, math.sqrt(factor.correlation), (rows, 1))
        return self._statistics(scores, score_scale(factor.two_sided))

    def _mixture_block(
        self,
        model: Alternative,
        fixed_count: bool,
        critical: float,
        rng: "np.random.Generator",
        rows: int,
    ) -> Floats:
        n = self.design.n
        if fixed_count:
            counts = np.full(rows, round(n * model.fraction))
        else:
            counts = rng.binomial(n, model.fraction, rows)
        p = rng.random((rows, n))
        # The order of independent p-values does not matter, so each row starts with its signals.
        is_signal = np.arange(counts.max()) < counts[:, None]
        signals = model._signals(counts.sum(), rng)
        signal_p = model.pvalues(signals)
        if np.all(signal_p >= LEAST_PLAIN):
            p[:, : counts.max()][is_signal] = signal_p
            return (self._statistics(p, Scale.P) >= critical).astype(np.float64)
        # Some p-values underflow. Their logs may be known only within bounds, so both are tried.
        with np.errstate(divide="ignore"):
            log_p = np.log(p, out=p)
        outcomes = []
        for bound in log_pvalues(model, signals):
            log_p[:, : counts.max()][is_signal] = bound
            outcomes.append((self._statistics(log_p, Scale.LOG) >= critical).astype(np.float64))
        check_settled("the share of rejections", outcomes[1].mean(), outcomes[0].mean())
        return outcomes[0]

    def _statistics(self, rows: Floats, scale: Scale) -> Floats:
        return self.engine.maxima(AxisSets.rows(rows), self.design.recipe(scale)).statistic
