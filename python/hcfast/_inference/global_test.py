"""Statistics and tests of data."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats
from .._base.parallel import TASKS, Runner, Seed, new_seed
from .._base.results import GlobalTestResult
from .._base.sets import COUNT, LOG_PVALUE, PVALUE, STATISTIC, Sets, warn_if_infinite
from .._base.statistics import Calibration, Recipe, Stat
from .._engine.selection import backend
from .._null.construction import calibration
from .._null.hypotheses import Correlation
from .._null.monte_carlo import Simulated, replicate_count
from .._null.sampler import Sampler


def statistic(
    p: ArrayLike,
    stat: Stat = "hc",
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
    workers: int | None = None,
) -> Any:
    """The statistic alone: a float, or an array with one for each set. See `global_test`.

    >>> round(statistic([0.001, 0.2, 0.5, 0.9], "hc"), 4)
    15.756
    """
    recipe, sets = Recipe.checked(stat, k0, k1, n, scale, nan_policy, workers), Sets.of(p, axis)
    table = backend.tabulate(sets, recipe)
    warn_if_infinite(table)
    return table[:, STATISTIC].reshape(sets.shape).copy() if sets.shape else table.item(STATISTIC)


def global_test(
    p: ArrayLike,
    stat: Stat = "hc",
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
    workers: int | None = None,
    method: str = "exact",
    groups: ArrayLike | None = None,
    correlation: ArrayLike | None = None,
    sides: int | None = None,
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
) -> GlobalTestResult:
    """Tests whether a few of many p-values are signals.

    The result is exact if the null p-values are independent and uniform, or come from normal
    scores with the given common correlation.

    Parameters
    ----------
    p : array_like
        The p-values, in any order. Masked entries are left out. The input is never changed.
    stat : str or PhiDivergence
        ``"hc"``, ``"mhc"``, ``"bj"``, ``"mbj"``, ``"jw"``, ``"hc2008"``, ``"hc_beta"``, ``"ell"``,
        ``"ks"`` or ``"simes"``.
    k0, k1 : int
        The ranks searched, from 1 and inclusive. By default `k1` is ``n // 2``, or n for
        ``"ell"``, ``"ks"`` and ``"simes"``.
    n : int, optional
        The number of tests, if `p` holds only the smallest p-values. The result is then valid,
        and exact if ``k1 <= len(p)`` was fixed in advance.
    scale : {"p", "log", "neglog10", "z", "abs_z"}
        What `p` holds. ``"z"`` is tested against its upper tail and ``"abs_z"`` against both.
    axis : int or None
        The axis along which each set lies; None takes the whole array as one.
    nan_policy : {"raise", "omit", "propagate"}
    workers : int, optional
        The most threads to use; by default one for each core. 1 starts none.
    method : str
        ``"exact"`` picks the quickest exact solver. By name: ``"multiscale"``, ``"collocation"``,
        ``"noe"``, ``"eiger"``, ``"steck"``; and, approximate, ``"li-siegmund"``,
        ``"darling-erdos"``, ``"ornstein-uhlenbeck"``, ``"monte-carlo"``.
    groups : array_like, optional
        A label for each p-value. Each group is tested by itself.
    correlation : float or array_like, optional
        The correlation of the normal scores behind the p-values: one number in [0, 1], or a
        matrix, which is simulated.
    sides : {1, 2}, optional
        Whether those p-values are one- or two-sided. By default 2 for ``"abs_z"``, and else 1.
    replicates : int
        The number of simulated statistics.
    rng : int or numpy.random.Generator, optional
    executor : concurrent.futures.Executor, optional
        Where to run simulations and many sets. The result is the same as without it.
    progress : bool
        Show a progress bar for that work.

    Examples
    --------
    >>> result = global_test([400, 1.2, 0.3, 0.1], "bj", scale="neglog10")
    >>> result.k, round(result.log_pvalue, 2)
    (1, -919.01)
    """
    recipe, sets = Recipe.checked(stat, k0, k1, n, scale, nan_policy, workers), Sets.of(p, axis)
    implied = {"z": 1, "abs_z": 2}.get(scale)
    if implied and sides not in (None, implied):
        raise ValueError(f"sides={sides!r} contradicts scale={scale!r}, which is {implied}-sided")
    dependence = Correlation.checked(correlation, (implied or 1) if sides is None else sides)
    computed, runner = (
        calibration(method, dependence),
        Runner.checked(recipe.workers, executor, progress),
    )
    if groups is not None:
        sets.group(groups, backend.factorise)
    in_tasks = sets.shape and (executor is not None or progress)
    table = _tabulate_in_tasks(sets, recipe, runner) if in_tasks else backend.tabulate(sets, recipe)
    warn_if_infinite(table)
    if computed is None:
        interval = _simulate(
            table, recipe, dependence, replicate_count(replicates), new_seed(rng), runner
        )
        return sets.result(table, "monte-carlo", interval)
    if in_tasks:
        return sets.result(_calibrate_in_tasks(table, recipe, computed, runner), method)
    return sets.result(backend.calibrate(table, recipe, computed), method)


def _tabulate_in_tasks(sets: Sets, recipe: Recipe, runner: Runner) -> Floats:
    pieces = list(sets)
    stride = math.ceil(len(pieces) / TASKS)
    starts = range(0, len(pieces), stride)

    def task(part: list[Floats]) -> "partial[Floats]":
        numbers = np.arange(len(part))
        codes = np.repeat(numbers, [len(piece) for piece in part])
        return partial(
            backend.tabulate, Sets(np.concatenate(part), None, 0, codes, numbers), recipe
        )

    try:
        tasks = (task(pieces[i : i + stride]) for i in starts)
        return np.vstack(list(runner._replace(workers=1).run(tasks, len(starts))))
    except ValueError:
        # A task cannot say where in the whole the fault is.
        backend.tabulate(sets, recipe)
        raise


def _calibrate_in_tasks(
    table: Floats, recipe: Recipe, computed: Calibration, runner: Runner
) -> Floats:
    families = np.array(backend.families(table[:, COUNT].astype(np.int64).tolist()))
    members = [families == family for family in np.unique(families)]
    tasks = [partial(backend.calibrate, table[rows], recipe, computed) for rows in members]
    for rows, part in zip(members, runner._replace(workers=1).run(tasks, len(tasks)), strict=True):
        table[rows] = part
    return table


def _simulate(
    table: Floats,
    recipe: Recipe,
    dependence: Correlation | None,
    size: int,
    seed: Seed,
    runner: Runner,
) -> Floats:
    """Fills in the p-values, and returns their intervals. Sets of one size share a sample."""
    interval, valid = np.full((2, len(table)), np.nan), ~np.isnan(table[:, STATISTIC])
    for n in map(int, np.unique(table[valid, COUNT])):
        if dependence is not None:
            dependence.admit(n)
        sampler = Sampler(backend.__name__, recipe._replace(n=n), dependence)
        law, rows = (
            Simulated(partial(sampler.null, size, seed, runner)),
            valid & (table[:, COUNT] == n),
        )
        table[rows, PVALUE] = law.over("sf", table[rows, STATISTIC])
        interval[:, rows] = law.tail_interval(table[rows, STATISTIC], 0.95)
    table[:, LOG_PVALUE] = np.log(table[:, PVALUE])
    return interval
