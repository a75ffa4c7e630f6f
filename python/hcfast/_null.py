"""Null distributions."""

from functools import partial

from . import _core
from ._arguments import integer, optional_integer, text, worker_count
from ._distribution import NullDistribution
from ._statistics import Stat, identify


def null_distribution(
    stat: Stat,
    n: int,
    *,
    k0: int = 1,
    k1: int | None = None,
    method: str = "exact",
    workers: int | None = None,
) -> NullDistribution:
    """The distribution of a statistic of n independent uniform p-values."""
    n, k0, k1 = integer("n", n), integer("k0", k0), optional_integer("k1", k1)
    law = _core.Null(identify(stat), n, k0, k1, text("method", method), worker_count(workers))
    remake = partial(null_distribution, stat, n, k0=k0, k1=k1, method=method, workers=workers)
    return NullDistribution(stat, n, k0, law.k1, method, law, remake)


null_distribution.__module__ = "hcfast"
