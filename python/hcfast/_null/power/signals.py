"""Simulated data with signals in them, and whether a test rejects each replicate."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.arguments import Floats
from ..._base.scales import Scale, score_scale
from ..._engine.matrices import Matrices
from .alternative import LEAST_PLAIN, Alternative, check_settled, log_pvalues
from ..hypotheses import CommonFactor, CorrelatedScores

# Given replicates as rows, and their scale, returns 1 for those that are rejected and else 0.
Test: TypeAlias = Callable[[Floats, Scale], Floats]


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

    def check_scores(self, two_sided: bool) -> None:
        """Raises unless the model is one of normal scores with such tests."""
        if not hasattr(self.model, "_normal_shifts"):
            raise ValueError(
                f"power under a correlation needs a NormalMixture, not {self.model!r}: "
                "the correlation is that of normal scores"
            )
        if getattr(self.model, "sides", 1) == 2 and not two_sided:
            raise ValueError(
                "the model has sides=2, but the distribution is of one-sided tests; make that "
                "with sides=2"
            )

    def shifts(self, n: int, rows: int, rng: "np.random.Generator") -> Floats:
        """For each replicate, the shift of each test. The signals lie anywhere."""
        is_signal = rng.permuted(np.arange(n) < self.counts(n, rows, rng)[:, None], axis=1)
        shifts = np.zeros((rows, n))
        shifts[is_signal] = self.model._normal_shifts(is_signal.sum(), rng)  # type: ignore[attr-defined]
        return shifts


def independent_block(
    signals: Signals, n: int, test: Test, rng: "np.random.Generator", rows: int
) -> Floats:
    model, counts = signals.model, signals.counts(n, rows, rng)
    p = rng.random((rows, n))
    # The order of independent p-values does not matter, so each row starts with its signals.
    is_signal = np.arange(counts.max()) < counts[:, None]
    observations = model._signals(counts.sum(), rng)
    signal_p = model.pvalues(observations)
    if np.all(signal_p >= LEAST_PLAIN):
        p[:, : counts.max()][is_signal] = signal_p
        return test(p, Scale.P)
    # Some p-values underflow. Their logs may be known only within bounds, so both are tried.
    with np.errstate(divide="ignore"):
        log_p = np.log(p, out=p)
    outcomes = []
    for bound in log_pvalues(model, observations):
        log_p[:, : counts.max()][is_signal] = bound
        outcomes.append(test(log_p, Scale.LOG))
    check_settled("the share of rejections", outcomes[1].mean(), outcomes[0].mean())
    return outcomes[0]


def common_factor_scores(
    factor: CommonFactor, n: int, rows: int, rng: "np.random.Generator"
) -> Floats:
    scores = rng.normal(0, math.sqrt(1 - factor.correlation), (rows, n))
    scores += rng.normal(0, math.sqrt(factor.correlation), (rows, 1))
    return scores


def common_factor_block(
    signals: Signals,
    factor: CommonFactor,
    n: int,
    test: Test,
    rng: "np.random.Generator",
    rows: int,
) -> Floats:
    means = signals.shifts(n, rows, rng)
    if signals.linked:
        means += factor.correlation * (means.sum(axis=1, keepdims=True) - means)
    return test(common_factor_scores(factor, n, rows, rng) + means, score_scale(factor.two_sided))


def matrix_block(
    signals: Signals,
    hypothesis: CorrelatedScores,
    matrices: Matrices,
    test: Test,
    rng: "np.random.Generator",
    rows: int,
) -> Floats:
    root = hypothesis.root
    means = signals.shifts(root.shape[1], rows, rng)
    if signals.linked:
        means = matrices.scores(root, matrices.scores(np.ascontiguousarray(root.T), means))
    noise = matrices.scores(root, rng.standard_normal((rows, len(root))))
    return test(noise + means, score_scale(hypothesis.two_sided))
