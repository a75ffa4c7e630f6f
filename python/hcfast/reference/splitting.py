"""Multilevel splitting, as the textbooks have it.

Each level is the statistic that 40% of the particles exceed. The survivors are copied back up to
the full number, and each copy takes five steps of elliptical slice sampling within the level. The
variance comes from how unevenly the particles descend from the first ones.
"""

import math
from typing import Any

import numpy as np

from .._base.arguments import Floats
from .._base.parallel import Seed
from .._engine.protocol import Effort, Levels

SURVIVAL = 0.4
STEPS = 5
# The variance of the log tail that a unit of depth adds, times the number of particles.
COST = 2.5
# The depth of 1e-10, beyond which the number of particles need not grow.
FULL_ACCURACY_DEPTH = 10 * math.log(10)
LEAST_PARTICLES = 200
# A range of angles has shrunk to nothing after this many tries.
MAX_TRIES = 60


class PlainSplitting:
    def __init__(self, law: Any, seed: Seed, effort: Effort, limit: float) -> None:
        self.law = law
        self.limit = limit
        self.rng = np.random.default_rng(seed)
        depth = min(max(effort.depth, 1), FULL_ACCURACY_DEPTH)
        self.size = max(round(COST * depth / effort.rtol**2), LEAST_PARTICLES)
        self.plain_draws = max(self.size, effort.least_draws)
        self.scores = law.replicates(seed, 0, self.plain_draws)
        self.founders = np.arange(self.plain_draws)
        self.levels: list[tuple[float, float, float]] = []
        self.has_ended = self.has_reached_limit = False

    def advance(self, asinh_b: float, depth: float) -> Levels:
        while not self.has_ended:
            if self.levels:
                level, log_product, _ = self.levels[-1]
                if level >= asinh_b or -log_product >= depth:
                    break
                self._copy_and_move(level)
            self._add_level()
        return Levels(*np.reshape(self.levels, (-1, 3)).T)

    def share_outside(self, laws: list[Any], asinh_b: list[float]) -> tuple[float, float]:
        pairs = zip(laws, asinh_b, strict=True)
        outside = [np.arcsinh(law.statistics(self.scores)) < level for law, level in pairs]
        return float(np.all(outside, axis=0).mean()), 1 / self._relatedness()

    def _values(self, scores: Floats) -> Floats:
        return np.asarray(np.arcsinh(self.law.statistics(scores)))

    def _relatedness(self) -> float:
        return float(np.sum((np.bincount(self.founders) / len(self.founders)) ** 2))

    def _add_level(self) -> None:
        last, log_product, _ = self.levels[-1] if self.levels else (-math.inf, 0.0, 0.0)
        values = self._values(self.scores)
        higher = np.sort(values[values > last])[::-1]
        if len(higher) == 0:
            self.has_ended = True
            return
        level = min(higher[: round(SURVIVAL * self.size)][-1], self.limit)
        survived = values >= level
        self.scores, self.founders = self.scores[survived], self.founders[survived]
        variance = max(self._relatedness() - 1 / self.plain_draws, 0.0)
        self.levels.append((level, log_product + math.log(survived.mean()), variance))
        self.has_reached_limit = level == self.limit
        self.has_ended = self.has_reached_limit or level == math.inf

    def _copy_and_move(self, level: float) -> None:
        count = len(self.scores)
        parents = (np.arange(self.size) * count + self.rng.integers(count)) // self.size
        self.scores, self.founders = self.scores[parents], self.founders[parents]
        for _ in range(STEPS):
            self._step(level)

    def _step(self, level: float) -> None:
        directions = self.law.new_scores(self.rng, self.size)
        high = self.rng.uniform(0, 2 * math.pi, self.size)
        low = high - 2 * math.pi
        waiting = np.arange(self.size)
        for _ in range(MAX_TRIES):
            angles = self.rng.uniform(low[waiting], high[waiting])
            tried = np.cos(angles)[:, None] * self.scores[waiting]
            tried += np.sin(angles)[:, None] * directions[waiting]
            inside = self._values(tried) >= level
            self.scores[waiting[inside]] = tried[inside]
            waiting, angles = waiting[~inside], angles[~inside]
            if len(waiting) == 0:
                return
            low[waiting] = np.where(angles < 0, angles, low[waiting])
            high[waiting] = np.where(angles < 0, high[waiting], angles)
