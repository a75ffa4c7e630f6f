"""Null distributions."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .._base.arguments import integer, optional_integer, text, worker_count
from .._base.parallel import Runner, generator, new_seed
from .._base.statistics import Calibration, Recipe, Stat, identify
from .._engine.selection import backend
from .distribution import NullDistribution
from .hypotheses import Correlation
from .monte_carlo import Simulated, replicate_count
from .sampler import Sampler


def calibration(method: str, correlation: Correlation | None) -> Calibration | None:
    """How the backend is to compute a tail; None where it must be simulated."""
    if text("method", method) == "monte-carlo":
        return None
    if correlation is None:
        return method, None
    if correlation.root is None:
        return method, (correlation.common, correlation.two_sided)
    if method != "exact":
        raise ValueError(
            f"method={method!r} does not cover a correlation matrix; use 'monte-carlo'"
        )
    return None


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
    n, k0, k1 = integer("n", n), integer("k0", k0), optional_integer("k1", k1)
    identity, threads = identify(stat), worker_count(workers)
    options: dict[str, Any] = {"k0": k0, "k1": k1, "method": method, "workers": workers}
    dependence = Correlation.checked(correlation, sides)
    if dependence is not None:
        dependence.admit(n)
        options.update(correlation=correlation, sides=sides)
    computed = calibration(method, dependence)
    solver = backend.Null(identity, n, k0, k1, computed or ("exact", None), threads)
    sampler = Sampler(backend.__name__, Recipe(identity, k0, k1, n, workers=threads), dependence)
    law = None
    if computed is None:
        # A whole number, so that a pickle draws the same sample.
        rng = rng if isinstance(rng, int) else int(generator(rng).integers(2**63))
        method, size = "monte-carlo", replicate_count(replicates)
        law = Simulated(
            partial(sampler.null, size, new_seed(rng), Runner.checked(threads, executor, progress))
        )
        options.update(replicates=size, rng=rng)
    call = backend.PACKAGE, options
    return NullDistribution(stat, n, k0, solver.k1, method, solver, law or solver, sampler, call)


null_distribution.__module__ = "hcfast"
