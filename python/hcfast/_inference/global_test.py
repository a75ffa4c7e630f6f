"""Statistics and tests of data."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.correlations import DataCorrelation
from .._base.listed_sets import ListedSets
from .._base.methods import SIMULATIONS, Method
from .._base.outcomes import global_test_result, report_degenerate_sets
from .._base.parallel import Runner
from .._base.results import GlobalTestResult
from .._base.scales import Scale
from .._base.sets import Axis, AxisSets, GroupedSets, Sets
from .._base.statistics import Combined, Recipe, Stat
from .._engine.protocol import Engine
from .._engine.selection import chosen_engine
from .._null.calibration import computed_tests, simulated_tests
from .._null.dependence import Dependence, Pairwise, check_method, parse_dependence, warn_of_repairs
from .._null.estimates import ONLY_A_BOUND
from .._null.hypotheses import Independent, statistic_under
from .._null.matrix_sets import matrix_maxima, matrix_tests
from .._null.permutation import permuted_tests
from .._null.sampling import Sampling, checked_rtol
from .short_cut import short_cut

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
    correlation: ArrayLike | DataCorrelation | None = None,
    sides: int | None = None,
) -> Any:
    """The statistic alone, without the time that its p-value takes.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    stat, k0, k1, n, scale, axis, keepdims, nan_policy, workers
        As in `global_test`.
    correlation, sides
        As in `global_test`. Only ``"ghc"``, ``"gbj"`` and an `Omnibus` depend on them.

    Returns
    -------
    float or ndarray
        The statistic of each set.

    References
    ----------
    Donoho, D. and Jin, J. (2004). Higher criticism for detecting sparse heterogeneous mixtures.
    *Annals of Statistics* 32, 962-994.

    Berk, R. H. and Jones, D. H. (1979). Goodness-of-fit test statistics that dominate the
    Kolmogorov statistics. *Zeitschrift für Wahrscheinlichkeitstheorie und verwandte Gebiete* 47,
    47-59.

    Jager, L. and Wellner, J. A. (2007). Goodness-of-fit tests via phi-divergences. *Annals of
    Statistics* 35, 2018-2053.

    Examples
    --------
    >>> round(statistic([0.001, 0.2, 0.5, 0.9], "hc"), 4)
    15.756
    """
    engine = chosen_engine()
    recipe = Recipe.checked(stat, k0, k1, n, scale, nan_policy, workers)
    sets = AxisSets.of(p, axis, keepdims)
    dependence = _dependence(correlation, sides, recipe.scale)
    if isinstance(recipe.statistic, Combined):
        if isinstance(dependence, Pairwise):
            raise ValueError(
                "an Omnibus under a correlation matrix is made of simulated p-values; take its "
                "statistic from global_test"
            )
        recipe = recipe._replace(statistic=statistic_under(dependence, recipe.statistic))
        runner = Runner(recipe.workers)
        maxima = computed_tests(engine, sets, recipe, dependence, Method.EXACT, runner).maxima
    elif isinstance(dependence, Pairwise):
        maxima = matrix_maxima(engine, sets, recipe, dependence)
    else:
        maxima = engine.maxima(
            sets, recipe._replace(statistic=statistic_under(dependence, recipe.statistic))
        )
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
    sets: Mapping[Any, Any] | None = None,
    correlation: ArrayLike | DataCorrelation | None = None,
    sides: int | None = None,
    permuted: ArrayLike | None = None,
    rtol: float | None = None,
    replicates: int | None = None,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
) -> GlobalTestResult:
    """Tests whether a few of many p-values are signals.

    The result is exact if the null p-values are independent and uniform, or come from normal
    scores with the given common correlation. Under a correlation matrix it is simulated, at any
    depth of tail, and comes with an interval.

    Parameters
    ----------
    p : array_like
        The p-values, in any order. Masked entries are left out. The input is never changed.
    stat : str, PhiDivergence, TwoSided or Omnibus
        ``"hc"``, ``"mhc"``, ``"bj"``, ``"mbj"``, ``"jw"``, ``"hc2008"``, ``"hc_beta"``, ``"ell"``,
        ``"ks"``, ``"simes"``, or, allowing for `correlation`, ``"ghc"`` or ``"gbj"``.
    k0, k1 : int
        The ranks searched, from 1 and inclusive. By default `k1` is ``n // 2``, or n for
        ``"ell"``, ``"ks"``, ``"simes"`` and ``"ghc"``, and for a `TwoSided`; for ``"gbj"``
        it is ``n / 2`` rounded up.
    n : int, optional
        The number of tests, if `p` holds only the smallest p-values. The result is then valid,
        and exact if ``k1 <= len(p)`` was fixed in advance.
    scale : {"p", "log", "log10", "neglog10", "z", "abs_z"}
        What `p` holds. ``"z"`` is tested against its upper tail and ``"abs_z"`` against both.
    axis : int, tuple of int or None
        The axis or axes along which each set lies; None takes the whole array as one.
    keepdims : bool
        Keep those axes in the result, with a length of 1.
    nan_policy : {"raise", "omit", "propagate"}
        NaN is an error, is left out, or makes the result of its set NaN.
    workers : int, optional
        The most threads to use; 1 starts none. By default one for each core that the process may
        use, up to ``OMP_NUM_THREADS`` and ``RAYON_NUM_THREADS``.
    method : str
        The default picks the quickest exact solver, or ``"splitting"`` for a correlation matrix. By
        name: ``"multiscale"``, ``"collocation"``, ``"noe"``, ``"eiger"``, ``"steck"``; and,
        approximate, ``"li-siegmund"``, ``"darling-erdos"``, ``"ornstein-uhlenbeck"``,
        ``"monte-carlo"``. The result's `method` says which was used.
    groups : array_like, optional
        A label for each p-value. Each group is tested by itself.
    sets : mapping, optional
        For each label, the positions of its p-values, from 0. The sets may overlap.
    correlation : float, array_like or DataCorrelation, optional
        The correlation of the normal scores behind the p-values: one number in [0, 1], or a matrix
        with a row for each p-value, which may be singular. Each set uses its own part of it.
    sides : {1, 2}, optional
        Whether those p-values are one- or two-sided. `scale` says so for normal scores; otherwise
        leaving it out gives 1, and a warning.
    permuted : array_like, optional
        `p` again from each of some permutations of the data, one a row. The p-value is then the
        share of them, the data included, that reach the statistic.
    rtol : float, optional
        Under a correlation matrix, the relative standard error of the p-value, down to 1e-10. Below
        that, the error of its logarithm may grow in proportion to it. By default 0.1.
    replicates : int, optional
        The number of simulated statistics for ``"monte-carlo"``, and the least number of plain
        draws under a matrix. By default 9999, or as few as an `rtol` that is given allows.
    rng : int or numpy.random.Generator, optional
        The seed of the simulation, or a generator to take one from.
    executor : concurrent.futures.Executor, optional
        Where to run simulations and many sets. The result is the same as without it.
    progress : bool
        Show a progress bar for that work.

    Returns
    -------
    GlobalTestResult
        The statistic and its p-value, with the logarithm for one too small for a double. For many
        sets they are arrays.

    References
    ----------
    Donoho, D. and Jin, J. (2004). Higher criticism for detecting sparse heterogeneous mixtures.
    *Annals of Statistics* 32, 962-994.

    Li, J. and Siegmund, D. (2015). Higher criticism: p-values and criticism. *Annals of Statistics*
    43, 1323-1350.

    Barnett, I., Mukherjee, R. and Lin, X. (2017). The generalized higher criticism for testing
    SNP-set effects in genetic association studies.

    Sun, R. and Lin, X. (2020). Genetic variant set-based tests using the generalized Berk-Jones
    statistic.

    Examples
    --------
    >>> result = global_test([400, 1.2, 0.3, 0.1], "bj", scale="neglog10")
    >>> result.k, round(result.log_pvalue, 2)
    (1, -919.01)
    """
    engine = chosen_engine()
    options = (stat, k0, k1, n, scale, nan_policy, workers)
    is_one_set = groups is None and sets is None and keepdims is False
    is_independent = correlation is None and sides is None and permuted is None and rtol is None
    is_plain = is_one_set and is_independent and executor is None and progress is False
    if is_plain and (result := short_cut(engine, p, options, axis, method)) is not None:
        return result

    recipe = Recipe.checked(*options)
    tested = _divided(engine, AxisSets.of(p, axis, keepdims), groups, sets)
    requested = Method.parse("method", method)
    runner = Runner.checked(recipe.workers, executor, progress)
    checked_rtol(rtol)
    if permuted is not None:
        _check_permuted(correlation, requested)
        outcome = permuted_tests(engine, tested, p, permuted, recipe, runner)
    else:
        dependence = _dependence(correlation, sides, recipe.scale)
        check_method(dependence, requested)
        if isinstance(dependence, Pairwise):
            sampling = Sampling.checked(replicates, rtol, rng, runner)
            outcome, repairs = matrix_tests(engine, tested, recipe, dependence, requested, sampling)
            warn_of_repairs(repairs)
        else:
            recipe = recipe._replace(statistic=statistic_under(dependence, recipe.statistic))
            if requested in SIMULATIONS:
                sampling = Sampling.checked(replicates, rtol, rng, runner)
                outcome = simulated_tests(engine, tested, recipe, dependence, requested, sampling)
            else:
                outcome = computed_tests(engine, tested, recipe, dependence, requested, runner)

    maxima, tails, used = outcome
    report_degenerate_sets(tested, maxima)
    if tails.log_error is not None and (tails.log_error == np.inf).any():
        first = int(np.argmax(tails.log_error == np.inf))
        warnings.warn(str(tested.error(first, ONLY_A_BOUND)), RuntimeWarning, stacklevel=2)
    return global_test_result(tested, maxima, tails, used.value)


def _divided(engine: Engine, whole: AxisSets, groups: Any, sets: Mapping[Any, Any] | None) -> Sets:
    if groups is not None and sets is not None:
        raise ValueError("groups and sets both divide p; give one of them")
    if groups is not None:
        return GroupedSets.of(whole, groups, engine.factorise)
    return whole if sets is None else ListedSets.of(whole, sets)


def _dependence(correlation: Any, sides: int | None, scale: Scale) -> Dependence:
    implied = _SIDES_OF_SCORES.get(scale)
    if implied and sides not in (None, implied):
        raise ValueError(
            f"sides={sides!r} contradicts scale={scale.value!r}, which is {implied}-sided"
        )
    dependence = parse_dependence(correlation, (implied or 1) if sides is None else sides)
    if sides is None and implied is None and not isinstance(dependence, Independent):
        message = (
            "the p-values are taken to be one-sided, which gives a wrong result under correlation "
            "if they are two-sided, as most are; pass sides=2, or sides=1 to confirm"
        )
        warnings.warn(message, UserWarning, stacklevel=3)
    return dependence


def _check_permuted(correlation: Any, method: Method) -> None:
    if correlation is not None:
        raise ValueError("permuted and correlation both say how the tests depend; give one of them")
    if method not in (Method.EXACT, Method.PERMUTATION):
        raise ValueError(f"method={method.value!r} does not use permuted; leave one of them out")
