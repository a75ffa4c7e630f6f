"""Null distributions at the ends of their ranges, against closed forms and arbitrary precision."""

import math

import hcfast
import mpmath
import numpy as np
import pytest
from hcfast import PhiDivergence, global_test, null_distribution, reference


def within(expected, tolerance):
    return pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize("method", ["exact", "multiscale"])
def test_a_narrow_window_of_a_huge_sample(method):
    law = null_distribution("jw", 10**12, k0=5 * 10**11, k1=5 * 10**11 + 124, method=method)
    assert law.logsf(3.2872971928923373) == pytest.approx(-46.38489918276097, rel=0, abs=1e-11)


@pytest.mark.parametrize(("stat", "b"), [("hc", 1.0), ("bj", 8.0), ("ell", 30.0)])
@pytest.mark.parametrize("k0", [10**9, 3 * 10**11, 9 * 10**11])
def test_narrow_windows_agree_with_back_substitution(stat, b, k0):
    found, expected = (
        null_distribution(stat, 10**12, k0=k0, k1=k0 + 300, method=method).sf(b)
        for method in ("multiscale", "eiger")
    )
    assert found == within(expected, 1e-11)


@pytest.mark.parametrize(("n", "b"), [(10**6, 5e-4), (300_001, 1e-9)])
def test_the_lower_tail_of_smirnov(n, b):
    # Birnbaum and Tingey's sum has one term while the distance is below 1/n.
    distance = b / math.sqrt(n)
    expected = distance * math.exp((n - 1) * math.log1p(distance))
    assert null_distribution("ks", n).cdf(b) == within(expected, 1e-9)


@pytest.mark.parametrize(("n", "b"), [(4 * 10**6, 1e-9), (400_000, 1e-15), (400_001, 1e-6)])
def test_the_lower_tail_of_simes(n, b):
    assert null_distribution("simes", n).cdf(b) == within(-math.expm1(-b), 1e-9)


@pytest.mark.parametrize("n", [10**9, 10**12])
def test_the_largest_of_many_correlated_two_sided_p_values(n):
    # All n scores must be outside a tiny interval, whose mass given the factor is linear in it.
    correlation = mpmath.mpf(0.3)
    width = -mpmath.expm1(mpmath.mpf(-1) / n)

    def integrand(w):
        ratio = mpmath.exp(-correlation * w**2 / (2 - 2 * correlation))
        inside = width * ratio / mpmath.sqrt(1 - correlation)
        return 2 * mpmath.npdf(w) * mpmath.exp(n * mpmath.log1p(-inside))

    expected = float(mpmath.quad(integrand, [0, 2, 4, 10]))
    law = null_distribution("ell", n, k0=n, correlation=0.3, sides=2)
    assert law.sf(1.0) == within(expected, 1e-10)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("b", [1e9, 1e12, 1e13, 1e15, 1e20, 1e150])
def test_the_deepest_correlated_tails(b, sides):
    # Scores this large exceed their levels one at a time, so Bonferroni's bound is attained.
    law = null_distribution("simes", 8, correlation=0.5, sides=sides)
    assert law.logsf(b) == within(-b, 2e-13)


def test_a_correlated_quantile_of_modified_higher_criticism():
    assert null_distribution("mhc", 30, correlation=0.5).isf(0.01) == within(10.84238, 1e-6)


@pytest.mark.parametrize(("n", "correlation", "sides"), [(10, 0.9, 1), (30, 0.5, 2), (100, 0.7, 1)])
def test_correlated_quantiles_near_the_greatest_value(n, correlation, sides):
    law = null_distribution("mhc", n, correlation=correlation, sides=sides)
    for alpha in (0.05, 1e-3, 1e-6):
        assert law.sf(law.isf(alpha)) == within(alpha, 1e-9)


@pytest.mark.parametrize("alpha", [1e-67, 2e-69])
def test_a_quantile_near_the_largest_double(alpha):
    # Only the least p-value matters: b² = 2/(90·(n·p)⁹), and the tail is n·p.
    expected = math.sqrt(2 / 90) * mpmath.mpf(alpha) ** -4.5
    found = null_distribution(PhiDivergence(10), 100).isf(alpha)
    assert found == within(float(expected), 1e-9)


def test_a_quantile_beyond_the_largest_double_is_infinite():
    assert null_distribution(PhiDivergence(10), 100).isf(1e-70) == math.inf


@pytest.mark.parametrize("q", [1e-100, 1e-190, 1e-250, 1e-300])
def test_a_quantile_near_zero(q):
    assert null_distribution("hc", 4, k1=4).ppf(q) == within(2 * math.sqrt(q), 1e-9)
    assert null_distribution("simes", 5).ppf(q) == within(q, 1e-9)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("stat", ["ks", "jw", "hc2008", PhiDivergence(0.5)])
@pytest.mark.parametrize("p", [1e-12, 1e-20, 1e-100])
def test_a_bounded_statistic_of_tiny_p_values(package, stat, p):
    # Only the second of three can give so large a term.
    found = package.global_test([p / 2, p, 0.5], stat, k1=2).pvalue
    assert found == within(3 * p**2 - 2 * p**3, 1e-10)


def test_one_tiny_p_value_is_its_own_p_value():
    assert global_test([1e-20], "ks").pvalue == within(1e-20, 1e-13)
    assert global_test([1e-20], "ks", correlation=0.5, sides=1).pvalue == within(1e-20, 1e-9)
    assert global_test([0.0], "ks").pvalue == 0


@pytest.mark.parametrize("correlation", [None, 0.5])
def test_p_values_on_the_cutoff_have_a_positive_bound(correlation):
    assert (
        0 < global_test(np.full(8, 1 / 8), "mhc", correlation=correlation, sides=1).pvalue < 1e-10
    )


def test_boundaries_far_above_a_few_ranks_of_a_huge_sample():
    assert null_distribution("hc", 10**9, k1=10, method="noe").sf(-1e5) == 1
    assert null_distribution("hc", 10**12, k1=10).cdf(-1e7) == 0
    # No rank crosses only if all ten are below the cutoff, where the count is Poisson with mean 1.
    expected = sum(math.exp(-1) / math.factorial(m) for m in range(10, 30))
    assert null_distribution("mhc", 10**12, k1=10).cdf(-1e6) == within(expected, 1e-9)


@pytest.mark.parametrize("method", ["noe", "steck"])
@pytest.mark.parametrize("depth", [600, 760, 5000])
def test_both_sides_count_below_the_range_of_doubles(method, depth):
    null = null_distribution(hcfast.TwoSided("simes"), 10, method=method)
    assert null.logsf(depth) == pytest.approx(math.log(2) - depth, rel=1e-13)
