"""Statistics and tests of data."""

import math
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .._base.methods import SIMULATIONS, Method
from .._base.outcomes import Maxima, global_test_result, report_degenerate_sets
from .._base.parallel import TASKS, Runner, Simulation
from .._base.results import GlobalTestResult
from .._base.scales import Scale
from .._base.sets import Axis, AxisSets, GroupedSets, Sets
from .._base.statistics import Recipe, Stat
from .._engine.protocol import Engine
from .._engine.selection import chosen_engine
from .._null.calibration import computed_tails, simulated_tails
from .._null.hypotheses import calculation_for, method_for, parse_hypothesis

# Normal scores say by their scale whether their tests are one- or two-sided.
_SIDES_OF_SCORES = {Scale.Z: 1, Scale.ABS_Z: 2}


def statistic(
    p: ArrayLike,
    stat: Stat = "hc",
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
    workers: int | None = None,
) -> Any:
    """The statistic alone: a float, or an array with one for each set. See `global_test`.

    >>> round(statistic([0.001, 0.2, 0.5, 0.9], "hc"), 4)
    15.756
    """
    recipe = Recipe.checked(stat, k0, k1, n, scale, nan_policy, workers)
    sets = AxisSets.of(p, axis, keepdims)
    maxima = chosen_engine().maxima(sets, recipe)
    report_degenerate_sets(sets, maxima)
    return sets.arranged(maxima.statistic)


def global_test(
    p: ArrayLike,
    stat: Stat = "hc",
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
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
    axis : int, tuple of int or None
        The axis or axes along which each set lies; None takes the whole array as one.
    keepdims : bool
        Keep those axes in the result, with a length of 1.
    nan_policy : {"raise", "omit", "propagate"}
    workers : int, optional
        The most threads to use; 1 starts none. By default one for each core that the process may
        use, up to ``OMP_NUM_THREADS`` and ``RAYON_NUM_THREADS``.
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
    engine = chosen_engine()
    recipe = Recipe.checked(stat, k0, k1, n, scale, nan_policy, workers)
    whole = AxisSets.of(p, axis, keepdims)
    sets = whole if groups is None else GroupedSets.of(whole, groups, engine.factorise)
    hypothesis = parse_hypothesis(engine, correlation, _sides(sides, recipe.scale))
    used = method_for(hypothesis, Method.parse("method", method))
    runner = Runner.checked(recipe.workers, executor, progress)
    # The search and the solvers gain nothing from tasks when there is only one set.
    set_runner = runner if sets.shape else Runner(recipe.workers)

    maxima = _maxima(engine, sets, recipe, set_runner)
    report_degenerate_sets(sets, maxima)
    if used in SIMULATIONS:
        simulation = Simulation.checked(replicates, rng, runner)
        tails = simulated_tails(engine, maxima, recipe, hypothesis, simulation)
    else:
        tails = computed_tails(
            engine, maxima, recipe, calculation_for(hypothesis, used), set_runner
        )
    return global_test_result(sets, maxima, tails, used.value)


def _sides(sides: int | None, scale: Scale) -> int:
    implied = _SIDES_OF_SCORES.get(scale)
    if sides is None:
        return implied or 1
    if implied and sides != implied:
        raise ValueError(
            f"sides={sides!r} contradicts scale={scale.value!r}, which is {implied}-sided"
        )
    return sides


def _maxima(engine: Engine, sets: Sets, recipe: Recipe, runner: Runner) -> Maxima:
    if runner.is_plain:
        return engine.maxima(sets, recipe)
    pieces = [members.values for members in sets]
    stride = math.ceil(len(pieces) / TASKS)
    starts = range(0, len(pieces), stride)
    parts = (GroupedSets.joined(pieces[start : start + stride]) for start in starts)
    tasks = (partial(engine.maxima, part, recipe) for part in parts)
    try:
        return Maxima.joined(list(runner.without_threads().run(tasks, len(starts))))
    except ValueError:
        # A task cannot say where in the whole its fault is, so the whole is tried here.
        engine.maxima(sets, recipe)
        raise
