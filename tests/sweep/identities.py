"""Cases too wide for the oracle's recursion, held to closed forms and to one another."""

import math
from dataclasses import replace
from functools import cache, partial

import gmpy2
from gmpy2 import mpfr
from oracles import crossing

from . import draws, findings
from .against_oracle import compare_tails
from .findings import Finding, judged, judged_log, neighbours, relative

# The most terms of Smirnov's sum that the oracle is asked for.
SMIRNOV_TERMS = 200


def _full_design(rng, stat):
    """All ranks. Sizes at which a tiny `cdf` takes seconds are few."""
    n = draws.size(rng)
    if 10**4 < n <= 10**7 and rng.random() < 0.9:
        n = draws.count(rng, 1, 10**4)
    return draws.Design(stat, n, 1, n)


def daniels(rng):
    """Simes's statistic over all ranks is a standard exponential."""
    design = _full_design(rng, "simes")
    b = draws.log_uniform(rng, *rng.choice([(1e-12, 0.1), (0.1, 10), (10, 1e13)]))
    yield f"{design} at {b!r}"

    def truth(threshold):
        return crossing.Tails(gmpy2.exp(-mpfr(threshold)), -gmpy2.expm1(-mpfr(threshold)))

    yield from compare_tails(rng, design, design.null(), b, truth, "Daniels: ")


def smirnov(rng):
    design = _full_design(rng, "ks")
    n = design.n
    steps = draws.log_uniform(rng, 1e-6, SMIRNOV_TERMS)
    if steps >= n:
        steps = n * rng.random()
    b = rng.choice([steps, n - steps]) / math.sqrt(n)
    if not 0 < b < math.sqrt(n) * (1 - 1e-14):
        return
    yield f"{design} at {b!r}"
    truth = cache(partial(crossing.smirnov, n))
    yield from compare_tails(rng, design, design.null(), b, truth, "Smirnov: ")


def two_solvers(rng):
    width = draws.count(rng, 30, rng.choice([1000] * 4 + [20_000]))
    design = draws.design(rng, draws.statistic(rng), max(draws.size(rng), width), width)
    methods = ["collocation", "multiscale"]
    if width <= 1000:
        methods.append("eiger")
    if design.k1 <= 300:
        methods.append("noe")
    first, second = (replace(design, method=method) for method in rng.sample(methods, 2))
    b = draws.threshold(rng, design)
    call = f"{first}.logsf({b!r}), against {second.method!r}"
    yield call
    other = second.null()

    def nearby():
        return [gmpy2.exp(mpfr(other.logsf(near))) for near in neighbours(design, b)]

    true = gmpy2.exp(mpfr(other.logsf(b)))
    yield judged_log("two solvers", first.null().logsf(b), findings.TAIL, call, true, nearby)


def consistency(rng):
    """On a window of any width: the round trip, sf + cdf = 1, and that `sf` falls."""
    n = draws.size(rng)
    design = draws.design(rng, draws.statistic(rng), n, rng.choice([n, draws.count(rng, 1, n)]))
    alpha = min(draws.probability(rng), 0.99)
    call = f"{design}.isf({alpha!r})"
    yield call
    null = design.null()
    b = null.isf(alpha)
    tail = null.sf(b)

    def nearby():
        return [null.sf(near) for near in neighbours(design, b)]

    yield judged("sf(isf)", partial(relative, alpha), findings.QUANTILE, call, tail, nearby)
    if not 0 < tail < 0.99 or math.isinf(b):
        return
    error = abs(tail + null.cdf(b) - 1)
    yield Finding("sf + cdf - 1", error, findings.LOWER_TAIL_ABSOLUTE, f"{design}.cdf({b!r})")
    higher = b + abs(b) * draws.log_uniform(rng, 1e-15, 1e-3)
    rise = max(null.sf(higher) / tail - 1, 0)
    yield Finding("rise of sf", rise, findings.TAIL, f"{design}.sf([{b!r}, {higher!r}])")
