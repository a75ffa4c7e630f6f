"""Cases whose answers the oracle computes. Each takes a generator, and yields its findings."""

import math
from dataclasses import replace
from functools import cache, partial

import gmpy2
import hcfast
import numpy as np
from gmpy2 import mpfr
from hcfast import models
from oracles import alternatives, crossing, statistics
from oracles.arithmetic import one_minus
from oracles.correlation import correlated_crossing
from scipy import stats

from . import draws, findings
from .findings import Finding, distance, judged, judged_log, neighbours, relative

# A tiny `cdf` takes a time that grows with k1, so above this rank only some cases ask for one.
QUICK_LOWER_TAIL = 10**5
SLOW_SHARE = 0.02
# `ppf` refuses levels below this where `cdf` has only absolute accuracy.
LEAST_UNRESOLVED = 1e-7
# The relative error of a level, or of its log if that is larger, once SciPy has carried it through
# a model: a quantile and a tail, each good to some tens of roundings.
CARRIED_LEVEL = 2e-14
# The absolute error allowed in power where a bounded null or a cutoff limits it.
POWER_ABSOLUTE = 1e-12


def true_tails(design, b):
    if b == -math.inf:
        return crossing.Tails(mpfr(1), mpfr(0))
    levels = statistics.boundary(design.stat, design.n, design.k0, design.k1, b)
    cutoff = statistics.cutoff(design.stat, design.n)
    if design.correlation is None:
        return crossing.window(design.n, design.k0, levels, cutoff)
    tail, _ = correlated_crossing(
        design.n, design.k0, levels, cutoff, design.correlation, design.sides
    )
    return crossing.Tails(tail, 1 - tail)


def compare_tails(rng, design, null, b, truth, name=""):
    """`logsf`, `sf` and `cdf` at b, against the function `truth` of a threshold."""

    def crossings():
        return [truth(near).crossing for near in neighbours(design, b)]

    def stayings():
        return [truth(near).staying for near in neighbours(design, b)]

    true = truth(b)
    allowed = findings.TAIL if design.correlation is None else findings.CORRELATED_TAIL
    call = f"{design}.logsf({b!r})"
    yield judged_log(f"{name}logsf", null.logsf(b), allowed, call, true.crossing, crossings)
    if design.correlation is None:
        measure = partial(relative, null.sf(b))
        yield judged(f"{name}sf", measure, allowed, f"{design}.sf({b!r})", true.crossing, crossings)
    call = f"{design}.cdf({b!r})"
    if not findings.resolves_lower_tail(design):
        measure = partial(distance, null.cdf(b))
        allowed = findings.LOWER_TAIL_ABSOLUTE
        yield judged(f"{name}cdf, absolute", measure, allowed, call, true.staying, stayings)
    elif true.staying > 0.01 or _affordable(rng, design):
        measure = partial(relative, null.cdf(b))
        yield judged(f"{name}cdf", measure, findings.LOWER_TAIL, call, true.staying, stayings)


def _affordable(rng, design):
    return design.k1 <= QUICK_LOWER_TAIL or rng.random() < SLOW_SHARE


def _compare_isf(design, alpha, b, truth, name=""):
    return judged(
        f"{name}isf",
        partial(relative, alpha),
        findings.QUANTILE,
        f"{design}.isf({alpha!r})",
        truth(b).crossing,
        lambda: [truth(near).crossing for near in neighbours(design, b)],
    )


def tails(rng):
    design = draws.with_method(rng, draws.narrow_design(rng))
    b = draws.threshold(rng, design)
    yield f"{design} at {b!r}"
    yield from compare_tails(rng, design, design.null(), b, cache(partial(true_tails, design)))


def upper_quantile(rng):
    design = draws.with_method(rng, draws.narrow_design(rng, widest=40))
    alpha = draws.probability(rng)
    if alpha > 0.99 and findings.resolves_lower_tail(design) and not _affordable(rng, design):
        alpha = 1 - alpha
    yield f"{design}.isf({alpha!r})"
    b = design.null().isf(alpha)
    yield _compare_isf(design, alpha, b, partial(true_tails, design))


def lower_quantile(rng):
    design = draws.with_method(rng, draws.narrow_design(rng, widest=40))
    q = draws.probability(rng)
    is_resolved = findings.resolves_lower_tail(design)
    if not is_resolved and q < LEAST_UNRESOLVED:
        q = draws.log_uniform(rng, LEAST_UNRESOLVED, 1)
    elif is_resolved and not _affordable(rng, design):
        q = rng.uniform(0.02, 1)
    call = f"{design}.ppf({q!r})"
    yield call
    b = design.null().ppf(q)

    def measure(true):
        # Where `cdf` has absolute accuracy, that error passes into its inverse.
        slack = 0 if is_resolved else findings.LOWER_TAIL_ABSOLUTE / q
        return max(relative(q, true) - slack, 0)

    def nearby():
        return [true_tails(design, near).staying for near in neighbours(design, b)]

    yield judged("ppf", measure, findings.QUANTILE, call, true_tails(design, b).staying, nearby)


def correlated(rng):
    correlation = rng.choice(
        [
            rng.uniform(0.02, 0.98),
            rng.uniform(0.02, 0.98),
            draws.log_uniform(rng, 1e-8, 0.02),
            1 - draws.log_uniform(rng, 1e-6, 0.02),
        ]
    )
    design = draws.narrow_design(rng, widest=4)
    design = replace(design, correlation=correlation, sides=rng.choice([1, 2]))
    null = design.null()
    truth = cache(partial(true_tails, design))
    if rng.random() < 0.5:
        alpha = draws.probability(rng)
        yield f"{design}.isf({alpha!r})"
        b = null.isf(alpha)
        yield _compare_isf(design, alpha, b, truth, "correlated ")
    else:
        b = draws.threshold(rng, design)
    yield f"{design} at {b!r}"
    yield from compare_tails(rng, design, null, b, truth, "correlated ")


def _model(rng, n):
    """A model, how to write it, and the oracle's law of the p-value of one of its signals."""
    fraction = rng.choice([draws.log_uniform(rng, 0.01 / n, 1), rng.random(), 1.0])
    shift = rng.choice([rng.uniform(0, 5), draws.log_uniform(rng, 1e-6, 200)])
    family = rng.choice(["normal", "normal", "chi-square", "laplace", "uniform"])
    if family == "uniform":
        start = rng.uniform(-1, 1)
        width = rng.uniform(0.1, 3)
        model = models.Mixture(fraction, stats.uniform(), stats.uniform(start, width))
        text = f"Mixture({fraction!r}, uniform(), uniform({start!r}, {width!r}))"
        return model, text, partial(alternatives.uniform_signal, start=start, width=width)
    if family == "chi-square":
        model = models.ChiSquareMixture(fraction, shift**2)
        law = partial(alternatives.normal_signal, shift=gmpy2.sqrt(mpfr(shift**2)), sides=2)
    elif family == "laplace":
        model = models.SubbotinMixture(fraction, shift, gamma=1)
        law = partial(alternatives.laplace_signal, shift=shift)
    else:
        model = models.NormalMixture(fraction, rng.choice([shift, -shift]), rng.choice([1, 2]))
        law = partial(alternatives.normal_signal, shift=model.shift, sides=model.sides)
    return model, repr(model), law


def power(rng):
    design = draws.narrow_design(rng, widest=10)
    model, text, signal_law = _model(rng, design.n)
    b = draws.threshold(rng, design)
    call = f"{design}.power({text}, threshold={b!r})"
    yield call
    found = design.null().power(model, threshold=b)
    # Levels near 1 keep the digits of their complements, unless two tails were added to make them.
    keeps_complement = getattr(model, "sides", 1) == 1 and not isinstance(model, models.Mixture)

    def carried(t, error):
        if t == 0:
            return t
        level = alternatives.mixed(t, signal_law(t), model.fraction)
        if error == 0 or level == 0 or t == 1:
            return level
        if level > 0.5 and keeps_complement:
            rest = 1 - level
            return one_minus(rest * (1 - error * max(-gmpy2.log(rest), 1))) if rest else level
        return min(level * (1 + error * max(-gmpy2.log(level), 1)), mpfr(1))

    def truth(threshold, error):
        levels = statistics.boundary(design.stat, design.n, design.k0, design.k1, threshold)
        cutoff = carried(statistics.cutoff(design.stat, design.n), -error)
        levels = [carried(level, error) for level in levels]
        return crossing.window(design.n, design.k0, levels, cutoff).crossing

    def nearby():
        below, above = neighbours(design, b)
        values = [truth(below, CARRIED_LEVEL), truth(above, -CARRIED_LEVEL)]
        if design.stat == "mhc" or isinstance(model, models.Mixture):
            values = [max(values) + POWER_ABSOLUTE, min(values) - POWER_ABSOLUTE]
        return values

    yield judged("power", partial(relative, found), findings.POWER, call, truth(b, 0), nearby)


def confidence_band(rng):
    n = draws.count(rng, 1, rng.choice([20] * 9 + [300]))
    stat = rng.choice(["ell", "bj", "ks"])
    sides = rng.choice([1, 2, 2])
    alpha = draws.probability(rng)
    call = f"confidence_band({n}, {alpha!r}, {sides}, {stat!r})"
    yield call
    try:
        band = hcfast.confidence_band(n, alpha, sides, stat, workers=1)
    except ValueError:
        # The level of "ks" ends as (1 − b/√n)^n, so that the last bit of b may move it too far.
        if stat == "ks" and n * math.ulp(1.0) / alpha ** (1 / n) > findings.BAND:
            return
        raise
    lower = [mpfr(bound) for bound in band.lower.tolist()]
    upper = [mpfr(bound) for bound in band.upper.tolist()]
    level = crossing.band(lower, upper).crossing
    excess = max(float(level / alpha - 1), 0.0)
    yield Finding("confidence band: level above alpha", excess, findings.BAND, call)
    # Upper bounds near 1 are rounded outward. The exact mirror image has the level itself.
    if sides == 2 and level < alpha * (1 - findings.BAND):
        level = crossing.band(lower, [one_minus(bound) for bound in lower[::-1]]).crossing

    def nearby():
        for b in neighbours(draws.Design(stat, n, 1, n), band.threshold):
            exact = statistics.boundary(stat, n, 1, n, b)
            mirrored = [one_minus(bound) for bound in exact[::-1]]
            yield crossing.band(exact, mirrored if sides == 2 else upper).crossing

    yield judged("confidence band", partial(relative, alpha), findings.BAND, call, level, nearby)


def _bounds(rng, n):
    """Lower bounds: near the diagonal, scattered, tied, or very small."""
    kind = rng.choice(["diagonal", "scattered", "tied", "small"])
    if kind == "diagonal":
        distance = draws.log_uniform(rng, 0.5 / n, 1)
        return [max(k / n - distance, 0.0) for k in range(1, n + 1)]
    if kind == "small":
        least = rng.choice([1e-8, 1e-300])
        return sorted(draws.log_uniform(rng, least, 0.5) for _ in range(n))
    bounds = [rng.random() * k / n for k in range(1, n + 1)]
    return [math.floor(8 * bound) / 8 for bound in bounds] if kind == "tied" else bounds


def given_bounds(rng):
    n = draws.count(rng, 1, rng.choice([25] * 9 + [150]))
    lower = _bounds(rng, n)
    upper = [1 - bound for bound in _bounds(rng, n)[::-1]]
    if rng.random() < 0.3:
        upper = [1.0] * n
    method = rng.choice(["exact", "multiscale", "noe", "steck"])
    arguments = f"{lower}, {upper}, method={method!r}"
    yield f"crossing_probability({arguments})"
    true = crossing.band([mpfr(bound) for bound in lower], [mpfr(bound) for bound in upper])
    functions = (hcfast.crossing_probability, hcfast.noncrossing_probability)
    for function, value in zip(functions, true, strict=True):
        measure = partial(relative, function(lower, upper, method=method, workers=1))
        name = function.__name__
        yield judged(name, measure, findings.TAIL, f"{name}({arguments})", value)


def data(rng):
    """The p-value of a few p-values, from the oracle's own statistic."""
    n = draws.count(rng, 1, 8)
    design = draws.design(rng, draws.statistic(rng), n, draws.count(rng, 1, n))
    p = sorted(draws.probability(rng) for _ in range(design.n))
    call = f"global_test({p}, {design.statistic!r}, k0={design.k0}, k1={design.k1}).log_pvalue"
    yield call
    ranks = range(design.k0, design.k1 + 1)
    ranks = [k for k in ranks if p[k - 1] >= statistics.cutoff(design.stat, design.n)]
    terms = [statistics.term(design.stat, k, design.n, mpfr(p[k - 1])) for k in ranks]
    b = max(terms, default=-math.inf)
    result = hcfast.global_test(np.array(p), design.statistic, k0=design.k0, k1=design.k1)

    def nearby():
        return [true_tails(design, near).crossing for near in neighbours(design, float(b))]

    true = true_tails(design, b).crossing
    yield judged_log("log_pvalue", result.log_pvalue, findings.TAIL, call, true, nearby)
    # Rounding may leave a bounded statistic at its greatest value, but no p-value here is 0.
    yield Finding("p-values of 0", float(result.log_pvalue == -math.inf), 0.0, call)
