"""The public function that makes a null distribution."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import integer, optional_integer, worker_count
from .._base.methods import SIMULATIONS, Method
from .._base.parallel import Runner, Simulation, generator
from .._base.statistics import Design, Stat, parse_statistic
from .._engine.protocol import Calculation, Law
from .._engine.selection import chosen_engine
from .distribution import NullDistribution
from .hypotheses import Independent, calculation_for, check_size, method_for, parse_hypothesis
from .monte_carlo import Simulated
from .samplers import Sampler


def null_distribution(
    stat: Stat,
    n: int,
    *,
    k0: int = 1,
    k1: int | None = None,
    method: str = "exact",
    workers: int | None = None,
    correlation: ArrayLike | None = None,
    sides: int = 1,
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
) -> NullDistribution:
    """The distribution of a statistic of n null p-values, frozen as in `scipy.stats`.

    Parameters
    ----------
    stat : str or PhiDivergence
    n : int
        The number of tests, up to 1e12.
    k0, k1, method, workers, correlation, sides, replicates, rng, executor, progress
        As in `global_test`. A simulated distribution draws its sample when it is first used.

    Examples
    --------
    >>> null = null_distribution("bj", n=10**9)
    >>> round(null.isf(0.05), 4), round(null.logsf(100), 2)
    (3.3131, -4994.32)
    """
    engine = chosen_engine()
    design = Design(
        parse_statistic(stat), integer("n", n), integer("k0", k0), optional_integer("k1", k1)
    )
    threads = worker_count(workers)
    hypothesis = parse_hypothesis(engine, correlation, sides)
    check_size(hypothesis, design.n)
    used = method_for(hypothesis, Method.parse("method", method))
    sampler = Sampler(engine, design, hypothesis)

    options: dict[str, Any] = {
        "k0": design.k0,
        "k1": design.k1,
        "method": method,
        "workers": threads,
    }
    if not isinstance(hypothesis, Independent):
        # A copy, so that a pickle does not follow later changes to the caller's array.
        options.update(correlation=np.array(correlation, np.float64), sides=sides)

    law: Law
    if used in SIMULATIONS:
        # A pickle stores the seed as a whole number, so that it draws the same sample.
        seed = int(rng if isinstance(rng, int | np.integer) else generator(rng).integers(2**63))
        simulation = Simulation.checked(
            replicates, seed, Runner.checked(threads, executor, progress)
        )
        options.update(replicates=simulation.replicates, rng=seed)
        computed = engine.law(design, Calculation(), threads)
        law = Simulated(partial(sampler.null, simulation))
    else:
        computed = law = engine.law(design, calculation_for(hypothesis, used), threads)
    return NullDistribution(
        stat, design.n, design.k0, computed.k1, used.value, law, computed, sampler, options
    )


null_distribution.__module__ = "hcfast"
