"""Given bounds, and Steck's determinant."""

import math
from decimal import Decimal

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import special, stats
from support import close, expected

BOTH = (hcfast.crossing_probability, hcfast.noncrossing_probability)


@pytest.mark.parametrize("method", ["exact", "multiscale", "noe", "steck"])
@pytest.mark.parametrize("row", expected("two_sided.csv"), ids=lambda row: row["n"])
def test_expected_values(row, method):
    n = int(row["n"])
    k = np.arange(1, n + 1)
    level = float(row["local_level"]) / 2
    # The narrowest band needs its bounds to the last digits, which an old SciPy does not give.
    lower = hcfast.null_distribution("ell", n).boundary(-math.log(level))
    assert lower == close(special.betaincinv(k, n - k + 1, level), 1e-11)
    for function, column in zip(BOTH, ("outside", "inside"), strict=True):
        assert function(lower, 1 - lower[::-1], method=method) == close(float(row[column]), 1e-10)


@pytest.mark.parametrize("method", ["exact", "collocation"])
@pytest.mark.parametrize("row", expected("two_sided.csv"), ids=lambda row: row["n"])
def test_the_two_sided_statistic_has_the_expected_values(row, method):
    null = hcfast.null_distribution(hcfast.TwoSided("ell"), int(row["n"]), method=method)
    b = -math.log(float(row["local_level"]) / 2)
    # The file's band has its highest bound rounded to a double, which the statistic's has not.
    least = null.boundary(b)[0]
    rounding = null.n * (1 - (1 - least) - least)
    assert null.sf(b) == close(float(row["outside"]) - rounding, 1e-10)
    assert null.cdf(b) == close(float(row["inside"]), 1e-10)


def random_side(rng, n):
    x = np.arange(1, n + 1) / n
    shapes = [
        lambda: np.sort(rng.random(n)) * rng.random(),
        lambda: x - rng.uniform(0, 4) / math.sqrt(n) - 1 / n,
        lambda: x ** rng.uniform(0.05, 6) * rng.random(),
        lambda: np.floor(x * rng.integers(1, 9)) / 9 * rng.random(),
        lambda: x * 10 ** -rng.uniform(0, rng.choice([3, 30, 320])),
        lambda: x - rng.uniform(0.5, 3) / n,
        lambda: (x - rng.random(n) * 5 / math.sqrt(n) - 0.02) * (rng.random(n) < rng.random()),
    ]
    return np.clip(shapes[rng.integers(len(shapes))](), 0, 1)


def random_band(rng, n):
    lower, upper, power = (
        random_side(rng, n),
        1 - random_side(rng, n)[::-1],
        10 ** rng.uniform(-1, 1.5),
    )
    narrow = np.minimum(np.maximum.accumulate(lower) + 10 ** -rng.uniform(0, 5), 1)
    return [
        (lower, None),
        (None, upper),
        (lower, upper),
        (lower**power, upper**power),
        (lower, narrow),
    ][rng.integers(5)]


@pytest.mark.parametrize("seed", range(4))
def test_all_solvers_agree_on_random_bounds(seed):
    rng = np.random.default_rng(seed)
    for _ in range(120):
        n = int(10 ** rng.uniform(0, 3.1))
        lower, upper = random_band(rng, n)
        for function in BOTH:
            one_sided = (lower is None or upper is None) and function is BOTH[0]
            value = function(lower, upper, method="noe", log=True)
            for method in ["multiscale"] + ["steck"] * (n < 60) + ["eiger"] * one_sided:
                assert function(lower, upper, method=method, log=True) == pytest.approx(
                    value, abs=1e-11, rel=1e-13
                )


def test_reference_agrees(rng):
    for _ in range(60):
        lower, upper = random_band(rng, int(rng.integers(1, 16)))
        for function in BOTH:
            value = function(lower, upper, log=True)
            for method in ("exact", "noe", "steck"):
                plain = getattr(reference, function.__name__)(lower, upper, method=method, log=True)
                assert plain == pytest.approx(value, abs=1e-11, rel=1e-13)
        assert hcfast.steck_determinant(lower, upper, 70) == reference.steck_determinant(
            lower, upper, 70
        )


def test_truncated_mass_is_not_amplified_by_a_change_of_rate(rng):
    """Level stretches make the rate jump at each knot of the taut string."""
    x = np.arange(1, 1001) / 1000
    for _ in range(12):
        lower = np.clip(x - 0.02 - rng.random(1000) * 0.15, 0, 1) * (rng.random(1000) < 0.3)
        upper = 1 - np.clip(x - 0.02 - rng.random(1000) * 0.15, 0, 1)[::-1]
        values = [
            BOTH[1](lower**0.4, upper**0.4, method=method, log=True)
            for method in ("multiscale", "noe")
        ]
        assert values[0] == pytest.approx(values[1], abs=2e-12)


@pytest.mark.parametrize("method", ["exact", "noe", "steck"])
def test_closed_forms(method):
    n = 150
    edges = np.arange(n + 1) / 256
    assert BOTH[1](edges[:-1], edges[1:], method=method, log=True) == close(
        math.lgamma(n + 1) - n * math.log(256), 1e-14
    )
    assert BOTH[0](1e-200 * edges[1:] * 256 / n, method=method) == close(1e-200, 1e-12)
    assert BOTH[1](None, np.full(n, 1e-5), method=method, log=True) == close(
        n * math.log(1e-5), 1e-14
    )
    for lower, upper, inside in (
        ([0, 0], [1, 1], 1),
        ([0.5, 0.2], [0.9, 0.5], 0),
        ([0, 1], None, 0),
        (None, [0, 1], 0),
    ):
        assert [function(lower, upper, method=method) for function in BOTH] == [1 - inside, inside]


def test_two_sided_kolmogorov():
    n, x = 140, np.arange(1, 141) / 140
    for d in (0.02, 0.1, 0.2):
        bounds = np.maximum(x - d, 0), np.minimum(x - 1 / n + d, 1)
        assert BOTH[1](*bounds) == close(stats.kstwo.cdf(d, n), 1e-10)
    # Far out, no sample crosses both sides.
    n, x = 10**5, np.arange(1, 10**5 + 1) / 10**5
    for d in (2.5 / math.sqrt(n), 3.5 / math.sqrt(n), 9 / math.sqrt(n)):
        bounds = np.maximum(x - d, 0), np.minimum(x - 1 / n + d, 1)
        assert BOTH[0](*bounds) == close(2 * special.smirnov(n, d), 1e-10)


def test_steck_digits():
    assert hcfast.steck_determinant([0.5], digits=1) == Decimal("0.5")
    assert hcfast.steck_determinant([0.875], digits=2) == Decimal("0.12")
    assert hcfast.steck_determinant([0.5], [0.4]) == 0
    # Daniels's boundary, with a slope that doubles hold exactly.
    value = hcfast.steck_determinant(np.arange(1, 1025) / 4096)
    assert value == Decimal("0.75")
    assert len(value.as_tuple().digits) == 50
