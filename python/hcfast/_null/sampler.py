"""Simulated statistics, under the null hypothesis and under a model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._base.parallel import TASKS, Runner, Seed, joined
from .._base.sets import STATISTIC, Sets
from .._base.statistics import Recipe
from .hypotheses import Correlation

# A sampler that draws every p-value holds a few arrays of this many.
MAX_DRAWN = 10**8
# Fewer replicates than this do not repay the set-up of a task.
LEAST_TASK = 2048


@dataclass(frozen=True)
class Sampler:
    """Holds only what can be sent to another process. `recipe.n` is the number of tests."""

    backend: str
    recipe: Recipe
    correlation: Correlation | None

    def _width(self) -> int:
        n = self.recipe.n or 0
        if n > MAX_DRAWN:
            raise ValueError(f"n={n} is past the limit of {MAX_DRAWN:,} for drawing every p-value")
        return n

    def _independent(self, seed: Seed, first: int, count: int) -> Floats:
        stat, k0, k1, n, _, _, workers = self.recipe
        draws = np.empty(count)
        law = import_module(self.backend).Null(stat, n, k0, k1, ("exact", None), workers)
        law.draw(seed, first, draws)
        return draws

    def null(self, size: int, seed: Seed, runner: Runner) -> Floats:
        if self.correlation is not None:
            block = partial(
                self.correlation.block, import_module(self.backend).tabulate, self.recipe
            )
            return runner.simulate(block, size, self._width(), seed)
        if runner.executor is None and not runner.progress:
            return self._independent(seed, 0, size)
        stride = max(math.ceil(size / TASKS), LEAST_TASK)
        starts = range(0, size, stride)
        tasks = (partial(self._independent, seed, i, min(stride, size - i)) for i in starts)
        # Each task has threads of its own.
        return joined(runner._replace(workers=1).run(tasks, len(starts)), size)

    def alternative(
        self, model: Any, fixed_count: bool, size: int, seed: Seed, runner: Runner
    ) -> Floats:
        tabulate, recipe = import_module(self.backend).tabulate, self.recipe._replace(workers=1)
        return runner.simulate(
            partial(_mixture_block, tabulate, recipe, model, fixed_count), size, self._width(), seed
        )


def _mixture_block(
    tabulate: Callable[[Sets, Recipe], Floats],
    recipe: Recipe,
    model: Any,
    fixed_count: bool,
    rng: "np.random.Generator",
    rows: int,
) -> Floats:
    n = recipe.n or 0
    counts = (
        np.full(rows, round(n * model.fraction))
        if fixed_count
        else rng.binomial(n, model.fraction, rows)
    )
    p, most = rng.random((rows, n)), counts.max()
    signals = model.pvalues(model._signals(counts.sum(), rng))
    p[:, :most][np.arange(most) < counts[:, None]] = signals
    return tabulate(Sets(p, None, 1), recipe)[:, STATISTIC]
