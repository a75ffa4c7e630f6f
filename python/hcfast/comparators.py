"""Classical tests of the global null, to set beside higher criticism.

Each returns a `hcfast.GlobalTestResult`, and takes ``n``, ``scale``, ``axis`` and ``nan_policy``
as `hcfast.global_test` does.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._base import arguments as _arguments
from ._base.arguments import Floats, choice, real, within
from ._base.outcomes import Maxima, Maximum, Tails, global_test_result, warn_if_infinite
from ._base.parallel import Runner, Simulation
from ._base.results import GlobalTestResult
from ._base.scales import NanPolicy, Scale, to_log
from ._base.sets import AxisSets, Sets, number_of_tests
from ._base.statistics import Recipe
from ._engine.selection import chosen_engine
from ._null.monte_carlo import Simulated

__all__ = ["fisher", "minimum_p", "simes", "studentised_range", "tukey"]

# SciPy integrates the studentised range to 1e-11, which leaves smaller tails too few digits.
LEAST_RANGE_TAIL = 1e-6


def _each(
    sets: Sets, test: Callable[[Floats], tuple[Maximum, float]], scale: Scale, nan_policy: str
) -> tuple[Maxima, Tails]:
    """Applies a test that gives the statistic and the log p-value of one set."""
    policy = NanPolicy.parse("nan_policy", nan_policy)
    found = sets.each(test, lambda n: (Maximum.undefined(n), math.nan), scale, policy)
    maxima, logs = zip(*found, strict=True)
    return Maxima.of(maxima), Tails.from_logs(np.array(logs))


def tukey(
    p: ArrayLike,
    level: float = 0.05,
    *,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """Tukey's higher criticism: are too many p-values at or below one level, fixed in advance?

    The statistic is the standardised count, ``k`` is the count, and the p-value is the exact
    binomial tail.

    >>> result = tukey([0.01] * 11, n=250)
    >>> round(result.statistic, 2), round(result.pvalue, 4)
    (-0.44, 0.7091)
    """
    level, sets = _arguments.level("level", level), AxisSets.of(p, axis)
    engine, given = chosen_engine(), Scale.parse("scale", scale)

    def row(values: Floats) -> tuple[Maximum, float]:
        total = number_of_tests(n, values)
        below = values <= level if given is Scale.P else to_log(values, given) <= math.log(level)
        count = int(np.count_nonzero(below))
        score = (count - total * level) / math.sqrt(total * level * (1 - level))
        log_tail = engine.log_binomial_tail(count, total, level)
        return Maximum(score, count, level, math.log(level), total), log_tail

    return global_test_result(sets, *_each(sets, row, given, nan_policy), "exact")


def minimum_p(
    p: ArrayLike,
    method: str = "sidak",
    *,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """The test of the smallest p-value, whose minus log is the statistic.

    ``"sidak"`` is exact for independent tests; ``"bonferroni"`` is valid under any dependence.

    >>> round(minimum_p([0.01, 0.5, 0.7]).pvalue, 6)
    0.029701
    """
    method, sets = choice("method", method, ("sidak", "bonferroni")), AxisSets.of(p, axis)
    engine, given = chosen_engine(), Scale.parse("scale", scale)

    def row(values: Floats) -> tuple[Maximum, float]:
        total, log_least = number_of_tests(n, values), float(to_log(values, given).min())
        log_tail, least = min(log_least + math.log(total), 0.0), math.exp(log_least)
        # The two differ by a relative n·p/2.
        if method == "sidak" and log_tail > -40:
            log_tail = engine.log_binomial_tail(1, total, least)
        return Maximum(-log_least, 1, least, log_least, total), log_tail

    maxima, tails = _each(sets, row, given, nan_policy)
    warn_if_infinite(maxima)
    return global_test_result(sets, maxima, tails, method)


def simes(
    p: ArrayLike,
    *,
    n: int | None = None,
    scale: str = "p",
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> GlobalTestResult:
    """Simes's test, whose p-value is the least ``n * p_(k) / k``; the statistic is minus its log.

    >>> round(simes([0.02, 0.03, 0.9]).pvalue, 6)
    0.045
    """
    sets = AxisSets.of(p, axis)
    maxima = chosen_engine().maxima(
        sets, Recipe.checked("simes", 1, None, n, scale, nan_policy, None)
    )
    warn_if_infinite(maxima)
    tails = Tails.from_logs(np.minimum(-maxima.statistic, 0))
    return global_test_result(sets, maxima, tails, "exact")


def log_chi2_tail(x: float, df: float) -> float:
    """The log of P(chi-square >= x), also where that underflows."""
    from scipy.special import chdtrc, gammaln

    if (tail := chdtrc(df, max(x, 0))) > 1e-280 or x == math.inf:
        return math.log(tail) if tail else -math.inf
    # Legendre's continued fraction, which this far out needs only a few terms.
    a, y, rest = df / 2, x / 2, 0.0
    for j in range(40, 0, -1):
        rest = j * (a - j) / (y - a + 2 * j + 1 + rest)
    return float(a * math.log(y) - y - gammaln(a) - math.log(y - a + 1 + rest))


def fisher(
    p: ArrayLike, *, scale: str = "p", axis: int | None = 0, nan_policy: str = "raise"
) -> GlobalTestResult:
    """Fisher's combination: ``-2 * sum(log(p))`` against chi-square with 2n degrees of freedom.

    It needs every p-value, so it takes no ``n``. ``k`` is n, and ``threshold`` the largest p-value.

    >>> round(fisher([0.1, 0.2]).pvalue, 5)
    0.09824
    """
    sets = AxisSets.of(p, axis)
    given = Scale.parse("scale", scale)

    def row(values: Floats) -> tuple[Maximum, float]:
        logs, n = to_log(values, given), len(values)
        value = -2 * float(logs.sum())
        log_tail = log_chi2_tail(value, 2 * n)
        return Maximum(value, n, math.exp(logs.max()), logs.min(), n), log_tail

    maxima, tails = _each(sets, row, given, nan_policy)
    warn_if_infinite(maxima)
    return global_test_result(sets, maxima, tails, "exact")


def _range_block(n: int, rng: np.random.Generator, rows: int) -> Floats:
    sample = rng.standard_normal((rows, n))
    return np.asarray(np.ptp(sample, axis=1) / sample.std(axis=1, ddof=1))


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

    >>> round(studentised_range([0.0, 1.0, 3.0], sd=1).pvalue, 4)
    0.0855
    """
    from scipy import stats

    values = within("x", x, -1e300, 1e300)
    n = values.size
    if values.ndim != 1 or n < (3 if sd is None else 2):
        raise ValueError(f"x has shape {values.shape}, but must hold three values, or two with sd")
    spread = float(values.std(ddof=1)) if sd is None else real("sd", sd, 0, 1e300)
    if spread == 0:
        raise ValueError(
            "x is constant, so it has no studentised range"
            if sd is None
            else "sd=0 must be positive"
        )
    value, interval = float(np.ptp(values)) / spread, None
    if sd is None:
        draw = partial(
            Simulation.checked(replicates, rng, Runner()).run, partial(_range_block, n), n
        )
        method, (_, log_tail, interval) = "monte-carlo", Simulated(draw).test(value)
    else:
        df = real("df", df, 1)
        pair = stats.norm if df == math.inf else stats.t(df)
        method, log_tail = (
            "bonferroni",
            math.log(n * (n - 1)) + float(pair.logsf(value / math.sqrt(2))),
        )
        if (tail := float(stats.studentized_range.sf(value, n, df))) >= LEAST_RANGE_TAIL:
            method, log_tail = "exact", math.log(tail)
    log_tail = min(log_tail, 0.0)
    return GlobalTestResult(value, math.exp(log_tail), log_tail, 0, 0.0, n, method, None, interval)
