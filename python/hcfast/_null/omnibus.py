"""The null distribution of an `Omnibus`: minus the log of the least of several p-values.

That is at least x exactly when some member reaches its own critical value at the level α = exp(−x).
So its tail is the probability of a union of events that each have probability α.

Without a correlation matrix, the union is the crossing of one boundary. With one, it is
α·(1 + Σ s_j), where s_j is the chance, given member j's event, that no earlier member's holds. The
particles of a run of splitting to that event estimate s_j. One run for the whole union could lose
a member whose event is the rarer at the early levels.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arguments import Floats
from .._base.outcomes import Interval
from .._base.parallel import Seed, Simulation, derived_seed
from .._engine.protocol import ComputedLaw, Engine, Law, X
from .estimates import Estimates, normal_quantile
from .monte_carlo import like
from .samplers import Sampler
from .sampling import Sampling
from .power.signals import Signals
from .splitting.run import Run
from .splitting.law import JUST_ABOVE_ZERO, SplittingLaw

# The error allowed in the search for a quantile, which is the relative error of its tail.
QUANTILE_TOLERANCE = 1e-11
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


class _OmnibusLaw(ABC):
    """What follows from `logsf`. The lower tail is found by subtraction."""

    # The number of members.
    _count: int

    def logsf(self, b: X) -> X:
        return like(b, self._logsf(np.maximum(np.ravel(b), 0.0)).reshape(np.shape(b)))

    def sf(self, b: X) -> X:
        return like(b, np.exp(self.logsf(b)))

    def cdf(self, b: X) -> X:
        return like(b, 0.0 - np.expm1(self.logsf(b)))

    def logcdf(self, b: X) -> X:
        with np.errstate(divide="ignore"):
            return like(b, np.log(self.cdf(b)))

    def isf(self, alpha: X) -> X:
        with np.errstate(divide="ignore"):
            depths = 0.0 - np.log(np.ravel(alpha))
        found = [
            self._quantile(depth) if 0 < depth < math.inf else depth for depth in depths.tolist()
        ]
        return like(alpha, np.reshape(found, np.shape(alpha)))

    def ppf(self, q: X) -> X:
        return self.isf(1 - q)

    @abstractmethod
    def _logsf(self, b: Floats) -> Floats:
        """Of a vector that holds no negative value."""

    def _quantile(self, depth: float) -> float:
        """The threshold whose tail is exp(−depth)."""
        from scipy.optimize import brentq

        def excess(b: float) -> float:
            return self.logsf(b) + depth

        # The tail lies between α and α times the number of members, but for atoms.
        low, high = depth, depth + math.log(self._count)
        if excess(high) >= 0:
            return high
        return float(
            brentq(excess, low if excess(low) >= 0 else 0.0, high, xtol=QUANTILE_TOLERANCE)
        )


class ExactOmnibus(_OmnibusLaw):
    cutoff = 0.0
    k1: int

    def __init__(
        self, engine: Engine, members: Sequence["ComputedLaw | ExactOmnibus"], workers: int | None
    ) -> None:
        self._union = engine.union_law(list(members), workers)
        self._count = len(members)
        self._widest = max(members, key=lambda member: member.k1)
        self.k1 = self._widest.k1

    def boundary(self, threshold: float, log: bool) -> Floats:
        logs = self._union.log_boundary(threshold)
        return logs if log else np.exp(logs)

    def crossing(self, log_levels: Floats, cutoff: float) -> float:
        return self._widest.crossing(log_levels, cutoff)

    def _logsf(self, b: Floats) -> Floats:
        logs = self._union.logsf(b)
        # Near the end of a bounded member's range, no double has exactly the level α.
        return np.where(b > 1, np.clip(logs, -b, np.minimum(math.log(self._count) - b, 0)), logs)


class _Node(NamedTuple):
    """A threshold at which the log tail is simulated. An infinite error marks an upper bound."""

    depth: float
    log_tail: float
    error: float


class SimulatedOmnibus(_OmnibusLaw):
    def __init__(self, engine: Engine, members: Sequence[SplittingLaw], sampling: Sampling) -> None:
        self._engine = engine
        self._members = members
        self._count = len(members)
        self._sampling = sampling
        self._nodes = {-1: _Node(0.0, 0.0, 0.0)}

    def estimates(self, b: Floats) -> Estimates:
        found = [self._estimate(depth) for depth in b.tolist()]
        log_tails, errors = np.reshape(found, (-1, 2)).T
        return Estimates(log_tails, errors)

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
        effort = self._sampling.effort(depth)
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
        return derived_seed(self._sampling.simulation.seed, _SHARE_RUNS + member)


def member_critical_value(law: Law, critical: float) -> float:
    """The least statistic of a member with which the Omnibus reaches `critical`."""
    return math.nextafter(law.isf(math.exp(-max(critical, 0.0))), math.inf)


class OmnibusSampler(NamedTuple):
    """Draws every member's statistic from the same simulated data."""

    samplers: Sequence[Sampler]
    laws: Sequence[Law]

    def null(self, simulation: Simulation) -> Floats:
        pairs = zip(self.samplers, self.laws, strict=True)
        logs = [law.logsf(sampler.drawing_every_test().null(simulation)) for sampler, law in pairs]
        return np.asarray(0.0 - np.min(logs, axis=0))

    def rejections(self, signals: Signals, critical: float, simulation: Simulation) -> Floats:
        rejected = [
            sampler.rejections(signals, member_critical_value(law, critical), simulation)
            for sampler, law in zip(self.samplers, self.laws, strict=True)
        ]
        return np.asarray(np.max(rejected, axis=0))
