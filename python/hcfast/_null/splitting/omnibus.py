"""The null distribution of an `Omnibus` under a correlation matrix.

Its tail is the probability of a union of events that each have probability α. That is
α·(1 + Σ s_j), where s_j is the chance, given member j's event, that no earlier member's holds. The
particles of a run of splitting to that event estimate s_j. One run for the whole union could lose
a member whose event is the rarer at the early levels.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..._base.arguments import Floats
from ..._base.choices import Method
from ..._base.outcomes import Interval, Maxima, Tails
from ..._base.parallel import Seed, derived_seed
from ..._base.statistics import Design
from ..._engine.protocol import Engine
from ..calibration import Calibration
from ..estimates import Estimates, normal_quantile
from ..model import NullModel
from ..omnibus import OmnibusLaw
from .law import JUST_ABOVE_ZERO, SplittingLaw
from .run import Run, effort_of

if TYPE_CHECKING:
    from ..hypotheses.matrix import CorrelationMatrix

# A simulated ratio of the tail to α changes so slowly that it is found only at the depths
# FIRST_DEPTH·DEPTH_GROWTH^j, and interpolated. Any number of thresholds then costs a few runs.
FIRST_DEPTH = 0.125
DEPTH_GROWTH = math.sqrt(2)
# Below this depth those are so close that chance could make the tail rise from one to the next.
CLOSE_DEPTHS = 4.0
# The variance of a simulated tail is about this many times that of one member's. The errors of the
# members' critical values move the ratio by up to half as much as they move α.
VARIANCE_FACTOR = 1.5
# Seeds for the runs that estimate the shares are derived for purposes from this number.
_SHARE_RUNS = 100
# Seeds for the members of an Omnibus are derived for purposes from this number.
_MEMBER_RUNS = 10


class _Node(NamedTuple):
    """A threshold at which the log tail is simulated. An infinite error marks an upper bound."""

    depth: float
    log_tail: float
    error: float


class SimulatedOmnibus(OmnibusLaw):
    def __init__(
        self, engine: Engine, members: Sequence[SplittingLaw], calibration: Calibration
    ) -> None:
        self._engine = engine
        self._members = members
        self._count = len(members)
        self._calibration = calibration
        self._nodes = {-1: _Node(0.0, 0.0, 0.0)}

    def estimates(self, b: Floats) -> Estimates:
        found = [self._estimate(depth) for depth in b.tolist()]
        log_tails, errors = np.reshape(found, (-1, 2)).T
        return Estimates(log_tails, errors)

    def tails(self, maxima: Maxima) -> Tails:
        return self.estimates(maxima.statistic).tails()

    def sf_interval(self, b: Floats, confidence: float) -> Interval:
        return Interval._make(map(np.exp, self.logsf_interval(b, confidence)))

    def logsf_interval(self, b: Floats, confidence: float) -> Interval:
        ends = self.estimates(np.maximum(b.ravel(), 0.0)).log_interval(confidence)
        return Interval._make(end.reshape(b.shape) for end in ends)

    def isf_interval(self, alpha: Floats, confidence: float) -> Interval:
        """The log tail falls with a slope near 1, so a quantile has the error of that."""
        b = np.asarray(self.isf(alpha))
        reach = normal_quantile(confidence) * self.estimates(b.ravel()).error.reshape(b.shape)
        return Interval(np.maximum(b - reach, 0.0), b + reach)

    def _logsf(self, b: Floats) -> Floats:
        return self.estimates(b).log_tail

    def _estimate(self, depth: float) -> tuple[float, float]:
        """The log tail at the threshold `depth`, and its standard error."""
        if depth in (0, math.inf):
            return 0.0 - depth, 0.0
        index = max(math.floor(math.log(depth / FIRST_DEPTH, DEPTH_GROWTH)), -1)
        before, after = self._node(index), self._node(index + 1)
        if after.error == math.inf:
            return min(math.log(self._count) - depth, 0.0), math.inf
        depths, log_tails, errors = zip(before, after, strict=True)
        return float(np.interp(depth, depths, log_tails)), float(np.interp(depth, depths, errors))

    def _node(self, index: int) -> _Node:
        if index not in self._nodes:
            node = self._simulated(FIRST_DEPTH * DEPTH_GROWTH**index)
            if node.depth < CLOSE_DEPTHS:
                node = node._replace(log_tail=min(node.log_tail, self._node(index - 1).log_tail))
            self._nodes[index] = node
        return self._nodes[index]

    def _simulated(self, depth: float) -> _Node:
        critical = [float(member.asinh_quantiles(np.array(depth))) for member in self._members]
        if any(map(math.isnan, critical)):
            return _Node(depth, math.log(self._count) - depth, math.inf)
        critical = [value or JUST_ABOVE_ZERO for value in critical]
        laws = [member.matrix_law for member in self._members]
        effort = effort_of(self._calibration, depth)
        ratio, variance = 1.0, 0.0
        for j in range(1, len(laws)):
            run = Run(self._engine, laws[j], self._seed(j), effort, critical[j])
            run.advance(math.inf)
            share, particles = run.splitting.share_outside(laws[:j], critical[:j])
            ratio += share
            variance += share * (1 - share) / particles
        # Every tail inherits the error of the member's p-value that gave its threshold.
        member_variance = max(member.error_at(depth) for member in self._members) ** 2
        error = math.sqrt(VARIANCE_FACTOR * member_variance + variance / ratio**2)
        return _Node(depth, min(math.log(ratio) - depth, 0.0), error)

    def _seed(self, member: int) -> Seed:
        return derived_seed(self._calibration.seed, _SHARE_RUNS + member)


def splitting_model(
    matrix: "CorrelationMatrix", design: Design, calibration: Calibration, depth: float = math.inf
) -> NullModel:
    """The error is `rtol` for tails down to exp(−depth), or to 1e-10 if that is higher."""
    engine, workers = matrix.engine, calibration.runner.workers
    model = matrix.computed_model(design, Method.EXACT, workers)
    if not model.members:
        law, greatest = matrix.law(design, workers), model.computed.isf(0.0)
        return model._replace(law=SplittingLaw(engine, law, calibration, depth, greatest))
    calibration = calibration._replace(rtol=calibration.rtol / math.sqrt(VARIANCE_FACTOR))
    members = []
    for index, member in enumerate(design.members()):
        own = calibration._replace(seed=derived_seed(calibration.seed, _MEMBER_RUNS + index))
        members.append(splitting_model(matrix, member, own, depth))
    laws = [cast(SplittingLaw, member.law) for member in members]
    return model._replace(
        law=SimulatedOmnibus(engine, laws, calibration),
        boundary=partial(_boundary, members, model.computed.k1 - design.k0 + 1),
        members=tuple(members),
    )


def _boundary(members: list[NullModel], ranks: int, threshold: float, log: bool) -> Floats:
    """The highest of the members' boundaries, each at its own simulated critical value."""
    logs = np.full(ranks, -np.inf)
    for member in members:
        critical = cast(SplittingLaw, member.law).critical_value(max(threshold, 0.0))
        own = member.boundary(critical, True)
        logs[: len(own)] = np.maximum(logs[: len(own)], own)
    logs = np.maximum.accumulate(logs)
    return logs if log else np.exp(logs)
