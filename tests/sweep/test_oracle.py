"""The oracle itself, against exact fractions, closed forms and mpmath."""

import itertools
import math
import random
from fractions import Fraction

import mpmath
import pytest

gmpy2 = pytest.importorskip("gmpy2")

from gmpy2 import mpfr  # noqa: E402
from oracles import crossing, statistics  # noqa: E402
from oracles.arithmetic import OrderStatistic, normal_score, normal_tail, precision  # noqa: E402
from oracles.correlation import correlated_crossing  # noqa: E402
from support import NAMES  # noqa: E402


@pytest.fixture(autouse=True)
def _precise():
    with precision():
        yield


def assert_close(found, true, tolerance=1e-20):
    assert abs(found - true) <= tolerance * abs(true)


def by_enumeration(n, cells, happens):
    """The chance of an event that depends only on which of some equal cells the points are in."""
    ways = 0
    for sample in itertools.combinations_with_replacement(range(cells), n):
        if happens(sample):
            repeats = math.prod(math.factorial(sample.count(cell)) for cell in set(sample))
            ways += math.factorial(n) // repeats
    return Fraction(ways, cells**n)


@pytest.mark.parametrize("seed", range(20))
def test_windows_and_bands_against_enumeration(seed):
    rng = random.Random(seed)
    n = 5
    k0 = rng.randint(1, 3)
    levels = sorted(rng.randint(0, 7) for _ in range(rng.randint(1, 3)))
    cutoff = rng.randint(0, 2)
    true = by_enumeration(
        n, 8, lambda cell: any(cutoff <= cell[k] < t for k, t in enumerate(levels, k0 - 1))
    )
    found = crossing.window(n, k0, [mpfr(t) / 8 for t in levels], mpfr(cutoff) / 8)
    assert_close(found.crossing, mpfr(true))
    assert_close(found.staying, mpfr(1 - true))

    lower = [rng.randint(0, k + 1) for k in range(n)]
    upper = [rng.randint(k + 3, 8) for k in range(n)]
    true = by_enumeration(n, 8, lambda cell: all(lower[k] <= cell[k] < upper[k] for k in range(n)))
    found = crossing.band([mpfr(t) / 8 for t in lower], [mpfr(t) / 8 for t in upper])
    assert_close(found.staying, mpfr(true))


@pytest.mark.parametrize("z", [-8, -3, -0.01, 0.5])
@pytest.mark.parametrize(("k", "n"), [(3, 10**12), (3 * 10**11, 10**12), (2500, 9000)])
def test_the_beta_law_against_quadrature(k, n, z):
    spread = math.sqrt(k * (n - k) / n) / n
    t = k / n * math.exp(z * spread * n / k)
    with mpmath.workdps(40):
        log_constant = -mpmath.log(mpmath.beta(k, n - k + 1))

        def density(u):
            return mpmath.exp(log_constant + (k - 1) * mpmath.log(u) + (n - k) * mpmath.log1p(-u))

        points = sorted({max(t - j * spread, 0) for j in (0, 1, 3, 7, 15)})
        true = mpmath.quad(density, points, method="gauss-legendre")
        assert_close(OrderStatistic(k, n).tails(mpfr(t))[0], mpfr(str(true)))


@pytest.mark.parametrize("stat", [*NAMES, -3.5, 0, 0.5, 1, 10])
def test_a_boundary_inverts_its_term(stat):
    for n, k0 in [(30, 14), (10**12, 4 * 10**11)]:
        for k, level in enumerate(statistics.boundary(stat, n, k0, k0 + 2, 1.25), k0):
            assert_close(statistics.term(stat, k, n, level), mpfr(1.25), 1e-18)


@pytest.mark.parametrize("b", [1e-30, 0.3, 5.0])
def test_the_laws_of_daniels_and_smirnov(b):
    found = crossing.window(40, 1, statistics.boundary("simes", 40, 1, 40, b))
    assert_close(found.crossing, gmpy2.exp(-b))
    assert_close(found.staying, -gmpy2.expm1(-b))
    found = crossing.window(40, 1, statistics.boundary("ks", 40, 1, 40, b))
    for value, true in zip(found, crossing.smirnov(40, b), strict=True):
        assert_close(value, true)


def test_a_correlation_against_closed_forms():
    # Sheppard's formula for two scores that are both positive.
    found, _ = correlated_crossing(2, 2, [mpfr(0.5)], mpfr(0), 0.3, 1)
    assert_close(found, 0.25 + math.asin(0.3) / (2 * math.pi), 1e-13)
    # With a correlation of 1/2 the least of n scores is positive with probability 1/(n + 1).
    found, _ = correlated_crossing(10**12, 10**12, [mpfr(0.5)], mpfr(0), 0.5, 1)
    assert_close(found, 1 / (10**12 + 1), 1e-12)
    # One p-value is uniform whatever the correlation.
    level = mpfr("1e-500")
    assert_close(correlated_crossing(1, 1, [level], level / 4, 0.9, 2)[0], 0.75 * level, 1e-12)
    assert_close(normal_tail(normal_score(level)), level)
