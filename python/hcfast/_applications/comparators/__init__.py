"""Classical tests of the global null, to set beside higher criticism.

Each returns a `hcfast.GlobalTestResult`, and takes ``n``, ``scale``, ``axis``, ``keepdims`` and
``nan_policy`` as `hcfast.global_test` does.
"""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import fast_or_plain
from ..._base import arguments
from ..._base.arguments import Floats, real, within
from ..._base.outcomes import Maxima, Maximum, Tails, global_test_result, report_degenerate_sets
from ..._base.parallel import Runner, Simulation
from ..._base.results import GlobalTestResult
from ..._base.scales import NanPolicy, Scale
from ..._base.sets import Axis, AxisSets, Members, Sets, number_of_tests
from ..._base.statistics import Recipe
from .comparison import Comparison, Correction, simes_tails
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from ..._null.monte_carlo import Simulated

__all__ = ["cauchy", "fisher", "minimum_p", "simes", "studentised_range", "tukey"]

# SciPy integrates the studentised range to 1e-11, which leaves smaller tails too few digits.
LEAST_RANGE_TAIL = 1e-6
# The difference of two such values is still a double.
LARGEST = 1e300


def _each(
    sets: Sets, test: Callable[[Members], Comparison], scale: Scale, nan_policy: str
) -> tuple[Maxima, Tails]:
    def undefined(size: int) -> Comparison:
        return Comparison(Maximum.undefined(size), math.nan)

    policy = NanPolicy.parse("nan_policy", nan_policy)
    tests = sets.each(test, undefined, scale, policy)
    log_pvalues = np.array([one.log_pvalue for one in tests])
    return Maxima.of([one.maximum for one in tests]), Tails.from_logs(log_pvalues)


def tukey(
    p: ArrayLike,
    level: float = 0.05,
    *,
    n: int | None = None,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """Tukey's higher criticism: are too many p-values at or below one level, fixed in advance?

    The statistic is the standardised count, ``k`` is the count, and the p-value is the exact
    binomial tail.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    level : float
        The level up to which p-values are counted.
    n, scale, axis, keepdims, nan_policy
        As in `hcfast.global_test`.

    Returns
    -------
    hcfast.GlobalTestResult
        The test of each set.

    References
    ----------
    Donoho, D. and Jin, J. (2004). Higher criticism for detecting sparse heterogeneous mixtures.
    *Annals of Statistics* 32, 962-994.

    Examples
    --------
    >>> result = tukey([0.01] * 11, n=250)
    >>> round(result.statistic, 2), round(result.pvalue, 4)
    (-0.44, 0.7091)
    """
    comparators = fast_or_plain(chosen_engine(), "comparators")
    level = arguments.level("level", level)
    sets = AxisSets.of(p, axis, keepdims)
    given = Scale.parse("scale", scale)

    def test(members: Members) -> Comparison:
        values = members.values
        return comparators.tukey(values, given, number_of_tests(n, values), level)

    maxima, tails = _each(sets, test, given, nan_policy)
    report_degenerate_sets(sets, maxima)
    return global_test_result(sets, maxima, tails, "exact")


def minimum_p(
    p: ArrayLike,
    method: str = "sidak",
    *,
    n: int | None = None,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """The test of the smallest p-value, whose minus log is the statistic.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    method : {"sidak", "bonferroni"}
        The first is exact for independent tests; the second is valid under any dependence.
    n, scale, axis, keepdims, nan_policy
        As in `hcfast.global_test`.

    Returns
    -------
    hcfast.GlobalTestResult
        The test of each set.

    References
    ----------
    Donoho, D. and Jin, J. (2004). Higher criticism for detecting sparse heterogeneous mixtures.
    *Annals of Statistics* 32, 962-994.

    Examples
    --------
    >>> round(minimum_p([0.01, 0.5, 0.7]).pvalue, 6)
    0.029701
    """
    comparators = fast_or_plain(chosen_engine(), "comparators")
    correction = Correction.parse("method", method, among=list(Correction))
    sets = AxisSets.of(p, axis, keepdims)
    given = Scale.parse("scale", scale)

    def test(members: Members) -> Comparison:
        values = members.values
        return comparators.minimum_p(values, given, number_of_tests(n, values), correction)

    maxima, tails = _each(sets, test, given, nan_policy)
    report_degenerate_sets(sets, maxima)
    return global_test_result(sets, maxima, tails, correction.value)


def simes(
    p: ArrayLike,
    *,
    n: int | None = None,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """Simes's test, whose p-value is the least ``n * p_(k) / k``; the statistic is minus its log.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    n, scale, axis, keepdims, nan_policy
        As in `hcfast.global_test`.

    Returns
    -------
    hcfast.GlobalTestResult
        The test of each set.

    References
    ----------
    Simes, R. J. (1986). An improved Bonferroni procedure for multiple tests of significance.
    *Biometrika* 73, 751-754.

    Examples
    --------
    >>> round(simes([0.02, 0.03, 0.9]).pvalue, 6)
    0.045
    """
    engine = chosen_engine()
    sets = AxisSets.of(p, axis, keepdims)
    recipe = Recipe.checked("simes", 1, None, n, scale, nan_policy, None)
    maxima = engine.maxima(sets, recipe)
    report_degenerate_sets(sets, maxima)
    return global_test_result(sets, maxima, simes_tails(maxima), "exact")


def fisher(
    p: ArrayLike,
    *,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """Fisher's combination: ``-2 * sum(log(p))`` against chi-square with 2n degrees of freedom.

    It needs every p-value, so it takes no ``n``. ``k`` is n, and ``threshold`` the largest p-value.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    scale, axis, keepdims, nan_policy
        As in `hcfast.global_test`.

    Returns
    -------
    hcfast.GlobalTestResult
        The test of each set.

    References
    ----------
    Fisher, R. A. (1932). *Statistical Methods for Research Workers*, fourth edition.

    Examples
    --------
    >>> round(fisher([0.1, 0.2]).pvalue, 5)
    0.09824
    """
    comparators = fast_or_plain(chosen_engine(), "comparators")
    sets = AxisSets.of(p, axis, keepdims)
    given = Scale.parse("scale", scale)

    def test(members: Members) -> Comparison:
        return comparators.fisher(members.values, given)

    maxima, tails = _each(sets, test, given, nan_policy)
    report_degenerate_sets(sets, maxima)
    return global_test_result(sets, maxima, tails, "exact")


def cauchy(
    p: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    scale: str = "p",
    axis: Axis = 0,
    keepdims: bool = False,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """The Cauchy combination (ACAT): the weighted mean of ``tan((0.5 - p) * pi)``.

    Its p-value is exact for independent tests. Under any correlation of normal scores it is right
    in the limit of small p-values, and so it needs no matrix. It needs every p-value, so it takes
    no ``n``. ``k`` is 1, and ``threshold`` the smallest p-value.

    Parameters
    ----------
    p : array_like
        The p-values, in any order.
    weights : array_like, optional
        One for each position along `axis`; none may be negative. By default they are equal.
    scale, axis, keepdims, nan_policy
        As in `hcfast.global_test`.

    Returns
    -------
    hcfast.GlobalTestResult
        The test of each set.

    References
    ----------
    Liu, Y. and Xie, J. (2020). Cauchy combination test. *Journal of the American Statistical
    Association* 115, 393-402.

    Examples
    --------
    >>> round(cauchy([0.01, 0.5]).pvalue, 5)
    0.01998
    """
    comparators = fast_or_plain(chosen_engine(), "comparators")
    sets = AxisSets.of(p, axis, keepdims)
    given = Scale.parse("scale", scale)
    each = np.ones(sets.length) if weights is None else within("weights", weights, 0, LARGEST)
    if each.shape != (sets.length,):
        raise ValueError(f"weights has shape {each.shape}, but each set has {sets.length} p-values")

    def test(members: Members) -> Comparison:
        own = each[members.positions]
        if not own.any():
            raise ValueError("weights is 0 for every p-value; give at least one a positive weight")
        used = own > 0
        shares = own[used] / own.max()
        found = comparators.cauchy(members.values[used], given, shares / shares.sum())
        if math.isnan(found.log_pvalue):
            raise ValueError(
                "p holds both 0 and 1, whose Cauchy scores are infinite with opposite signs; pass "
                "the values as they were computed, with scale='log', 'neglog10' or 'z'"
            )
        return found._replace(maximum=found.maximum._replace(n=len(own)))

    maxima, tails = _each(sets, test, given, nan_policy)
    report_degenerate_sets(sets, maxima)
    if (maxima.statistic == -math.inf).any():
        message = (
            "a p-value of 1 makes the Cauchy combination 1, whatever the others are; if it comes "
            "from rounding or from a discrete test, use simes instead"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return global_test_result(sets, maxima, tails, "cauchy")


def studentised_range(
    x: ArrayLike,
    sd: float | None = None,
    df: float = math.inf,
    *,
    replicates: int = 9999,
    rng: Any = None,
) -> GlobalTestResult:
    """The range of one normal sample over its standard deviation. ``k`` is 0, and ``threshold`` 0.

    Without `sd` the sample's own is used, as by Donoho and Jin, and the p-value is simulated. With
    a known `sd`, or an independent estimate on `df` degrees of freedom, it is exact; below 1e-6 it
    is the Bonferroni bound over all pairs, and ``method`` says so.

    Parameters
    ----------
    x : array_like
        The sample.
    sd : float, optional
        Its standard deviation, known or estimated from other data.
    df : float
        The degrees of freedom of that estimate.
    replicates, rng
        As in `hcfast.global_test`.

    Returns
    -------
    hcfast.GlobalTestResult
        The studentised range and its p-value.

    References
    ----------
    Donoho, D. and Jin, J. (2004). Higher criticism for detecting sparse heterogeneous mixtures.
    *Annals of Statistics* 32, 962-994.

    Examples
    --------
    >>> round(studentised_range([0.0, 1.0, 3.0], sd=1).pvalue, 4)
    0.0855
    """
    engine = chosen_engine()
    values = _checked_sample(x, sd)
    n = len(values)
    interval = None
    if sd is None:
        statistic = fast_or_plain(engine, "comparators").studentised_ranges(values[None]).item()
        simulation = Simulation.checked(replicates, rng, Runner())
        draw = partial(simulation.run, partial(_simulate_ranges, engine, n), n)
        method = "monte-carlo"
        _, log_pvalue, interval = Simulated(draw).test(statistic)
    else:
        statistic = float(np.ptp(values)) / float(sd)
        df = real("df", df, 1)
        tail = fast_or_plain(engine, "comparators").range_tail(statistic, n, df)
        if tail >= LEAST_RANGE_TAIL:
            method = "exact"
            log_pvalue = math.log(tail)
        else:
            method = "bonferroni"
            log_pvalue = fast_or_plain(engine, "comparators").log_range_bound(statistic, n, df)
    log_pvalue = min(log_pvalue, 0.0)
    return GlobalTestResult(
        statistic=statistic,
        pvalue=math.exp(log_pvalue),
        log_pvalue=log_pvalue,
        k=0,
        threshold=0.0,
        n=n,
        method=method,
        pvalue_interval=interval,
    )


def _checked_sample(x: ArrayLike, sd: float | None) -> Floats:
    """A sample whose range has something to be divided by."""
    values = within("x", x, -LARGEST, LARGEST)
    if values.ndim != 1 or values.size < (3 if sd is None else 2):
        raise ValueError(f"x has shape {values.shape}, but must hold three values, or two with sd")
    if sd is None and values.std() == 0:
        raise ValueError("x is constant, so it has no studentised range")
    if sd is not None and real("sd", sd, 0, LARGEST) == 0:
        raise ValueError("sd=0 must be positive")
    return values


def _simulate_ranges(engine: Engine, n: int, rng: np.random.Generator, rows: int) -> Floats:
    return fast_or_plain(engine, "comparators").studentised_ranges(rng.standard_normal((rows, n)))
