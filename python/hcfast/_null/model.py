"""Everything about the null distribution of one design: its law, its boundary and its sampler."""

import math
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from .._base.arguments import Floats
from .._base.methods import Method
from .._base.parallel import derived_seed
from .._base.statistics import Combined, Design
from .._engine.protocol import ComputedLaw, Engine, Law
from .hypotheses import CorrelatedScores, Hypothesis, calculation_for
from .monte_carlo import Simulated
from .omnibus import VARIANCE_FACTOR, ExactOmnibus, OmnibusSampler, SimulatedOmnibus
from .samplers import Sampler
from .sampling import Sampling
from .splitting.law import SplittingLaw

# Seeds for the members of an Omnibus are derived for purposes from this number.
_MEMBER_RUNS = 10


class NullModel(NamedTuple):
    engine: Engine
    design: Design
    hypothesis: Hypothesis
    law: Law
    # The same as `law` unless that is simulated. It supplies the ranks and the support.
    computed: ComputedLaw | ExactOmnibus
    # Those of an Omnibus's statistics; otherwise none.
    members: tuple["NullModel", ...] = ()

    def boundary(self, threshold: float, log: bool) -> Floats:
        if not (self.members and isinstance(self.hypothesis, CorrelatedScores)):
            return self.computed.boundary(threshold, log)
        # The highest of the members' boundaries, each at its own simulated critical value.
        logs = np.full(self.computed.k1 - self.design.k0 + 1, -np.inf)
        for member in self.members:
            critical = cast(SplittingLaw, member.law).critical_value(max(threshold, 0.0))
            own = member.computed.boundary(critical, True)
            logs[: len(own)] = np.maximum(logs[: len(own)], own)
        logs = np.maximum.accumulate(logs)
        return logs if log else np.exp(logs)

    @property
    def sampler(self) -> Sampler | OmnibusSampler:
        if not self.members:
            return Sampler(self.engine, self.design, self.hypothesis)
        samplers = [
            Sampler(self.engine, design, self.hypothesis) for design in self.design.members()
        ]
        return OmnibusSampler(samplers, [member.law for member in self.members])


def computed_model(
    engine: Engine, design: Design, hypothesis: Hypothesis, method: Method, workers: int | None
) -> NullModel:
    """For an exact solver or a formula."""
    if isinstance(design.statistic, Combined):
        members = [
            computed_model(engine, one, hypothesis, method, workers) for one in design.members()
        ]
        omnibus = ExactOmnibus(engine, [member.computed for member in members], workers)
        return NullModel(engine, design, hypothesis, omnibus, omnibus, tuple(members))
    law = engine.law(design, calculation_for(hypothesis, method), workers)
    return NullModel(engine, design, hypothesis, law, law)


def splitting_model(
    engine: Engine,
    design: Design,
    hypothesis: CorrelatedScores,
    sampling: Sampling,
    depth: float = math.inf,
) -> NullModel:
    """The error is `rtol` for tails down to exp(−depth), or to 1e-10 if that is higher."""
    workers = sampling.simulation.runner.workers
    model = computed_model(engine, design, hypothesis, Method.EXACT, workers)
    if not model.members:
        matrix_law = engine.matrices.law(design, hypothesis.root, hypothesis.two_sided, workers)
        greatest = model.computed.isf(0.0)
        return model._replace(law=SplittingLaw(engine, matrix_law, sampling, depth, greatest))
    sampling = sampling._replace(rtol=sampling.rtol / math.sqrt(VARIANCE_FACTOR))
    members = []
    for index, member in enumerate(design.members()):
        seed = derived_seed(sampling.simulation.seed, _MEMBER_RUNS + index)
        own = sampling._replace(simulation=sampling.simulation._replace(seed=seed))
        members.append(splitting_model(engine, member, hypothesis, own, depth))
    laws = [member.law for member in members if isinstance(member.law, SplittingLaw)]
    return model._replace(law=SimulatedOmnibus(engine, laws, sampling), members=tuple(members))


def simulated_model(
    engine: Engine, design: Design, hypothesis: Hypothesis, method: Method, sampling: Sampling
) -> NullModel:
    """For splitting or plain simulation. The members of an Omnibus have their best laws in both."""
    if isinstance(hypothesis, CorrelatedScores):
        model = splitting_model(engine, design, hypothesis, sampling)
    else:
        workers = sampling.simulation.runner.workers
        model = computed_model(engine, design, hypothesis, Method.EXACT, workers)
    if method is Method.SPLITTING:
        return model
    return model._replace(law=Simulated(partial(model.sampler.null, sampling.simulation)))
