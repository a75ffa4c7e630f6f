"""The signals that a simulation of power adds to its data."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.arguments import Floats
from ..._base.parallel import Block
from ..._base.scales import Scale
from .alternative import Alternative

# Given sets as rows, and their scale, this returns 1 for each set that is rejected, and else 0.
Rejects: TypeAlias = Callable[[Floats, Scale], Floats]
# Given the number of tests, the number of sets and a generator, this draws their null scores.
NullScores: TypeAlias = Callable[[int, int, "np.random.Generator"], Floats]


class Signals(NamedTuple):
    model: Alternative
    fixed_count: bool
    # Whether a signal also moves the scores that are correlated with its own.
    linked: bool

    def counts(self, n: int, rows: int, rng: "np.random.Generator") -> Any:
        """The number of signals in each replicate."""
        if self.fixed_count:
            return np.full(rows, round(n * self.model.fraction))
        return rng.binomial(n, self.model.fraction, rows)

    def among_scores(
        self,
        n: int,
        scale: Scale,
        null_scores: NullScores,
        spread: Callable[[Floats], Floats],
        rejects: Rejects,
    ) -> Block:
        """A function that adds these signals to correlated scores, and tests each set.

        `spread` multiplies rows of shifts by the correlation matrix.
        """
        if not hasattr(self.model, "_normal_shifts"):
            raise ValueError(
                f"power under a correlation needs a NormalMixture, not {self.model!r}: "
                "the correlation is that of normal scores"
            )
        if getattr(self.model, "sides", 1) == 2 and scale is Scale.Z:
            raise ValueError(
                "the model has sides=2, but the distribution is of one-sided tests; make that "
                "with sides=2"
            )
        return partial(self._trials, n, scale, null_scores, spread, rejects)

    def _trials(
        self,
        n: int,
        scale: Scale,
        null_scores: NullScores,
        spread: Callable[[Floats], Floats],
        rejects: Rejects,
        rng: "np.random.Generator",
        rows: int,
    ) -> Floats:
        is_signal = rng.permuted(np.arange(n) < self.counts(n, rows, rng)[:, None], axis=1)
        shifts = np.zeros((rows, n))
        shifts[is_signal] = self.model._normal_shifts(is_signal.sum(), rng)  # type: ignore[attr-defined]
        means = spread(shifts) if self.linked else shifts
        return rejects(null_scores(n, rows, rng) + means, scale)
