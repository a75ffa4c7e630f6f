"""Simulated nulls, and correlated tests."""

import math
import os
import pickle
import subprocess
import sys

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import integrate, stats
from support import DIET, STATS, close


def assert_follows(null, draws, levels=(0.9, 0.5, 0.1, 0.01)):
    for b in np.quantile(draws, 1 - np.array(levels), method="higher"):
        exact = null.sf(b)
        assert (
            abs(np.mean(draws >= b) - exact)
            <= 4.5 * math.sqrt(exact * (1 - exact) / len(draws)) + 1e-12
        )


@pytest.mark.parametrize("stat", STATS, ids=str)
@pytest.mark.parametrize("n", [1, 5, 300, 40_000, pytest.param(10**10, marks=pytest.mark.level)])
def test_draws_follow_the_exact_law(stat, n):
    null = hcfast.null_distribution(stat, n)
    assert_follows(null, null.rvs(20_000 if n < 1000 else 2000, rng=n))


@pytest.mark.parametrize(
    ("n", "k0", "k1"),
    [(10**12, 10**9, 10**9 + 100), (10**12, 5, 10**12 - 1), (20_000, 9000, 19_000)],
)
def test_draws_over_other_ranks(n, k0, k1):
    null = hcfast.null_distribution("hc", n, k0=k0, k1=k1)
    assert_follows(null, null.rvs(4000, rng=0))


@pytest.mark.level
def test_the_sparse_sampler_to_a_fraction_of_a_per_cent():
    null = hcfast.null_distribution("hc2008", 20_000)
    assert_follows(null, null.rvs(80_000, rng=0))


@pytest.mark.parametrize("stat", STATS, ids=str)
def test_the_tabled_boundaries_change_no_draw(stat):
    """A few draws are made without them."""
    for n in (3, 70, 6000):
        null = hcfast.null_distribution(stat, n)
        assert np.array_equal(null.rvs(63, rng=n), null.rvs(2000, rng=n)[:63])


def test_reference_draws():
    assert_follows(
        hcfast.null_distribution("mhc", 30), reference.null_distribution("mhc", 30).rvs(2000, rng=0)
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_reference_draws_from_a_singular_matrix_whatever_its_last_digit(seed):
    data = np.random.default_rng(seed).normal(size=(4, 8))
    matrix = np.corrcoef(data, rowvar=False)
    nudged = np.where(np.eye(8), 1, np.nextafter(matrix, 0))
    one, other = (
        reference.null_distribution("bj", 8, correlation=given).rvs(20, rng=0)
        for given in (matrix, nudged)
    )
    assert one == pytest.approx(other, rel=1e-11)


@pytest.mark.parametrize("options", [{"n": 500}, {"n": 10**6}, {"n": 40, "correlation": 0.5}])
def test_a_seed_fixes_the_bits(options):
    one, two = (hcfast.null_distribution("hc", workers=workers, **options) for workers in (1, 2))
    draws = one.rvs(3000, rng=7)
    assert np.array_equal(draws, two.rvs(3000, rng=7))
    assert np.array_equal(draws[:6].reshape(2, 3), two.rvs((2, 3), rng=7))
    assert draws[0] == two.rvs(rng=7) != two.rvs(rng=8)
    assert one.rvs(0).shape == (0,)


def test_monte_carlo_p_values():
    result = hcfast.global_test(DIET, method="monte-carlo", rng=0)
    low, high = result.pvalue_interval
    assert result.method == "monte-carlo"
    assert low < 0.027728 < high < low + 0.008
    assert hcfast.global_test([1e-30, 0.5], method="monte-carlo", replicates=99).pvalue == 0.01
    many = hcfast.global_test(
        np.append(DIET, 0.5), groups=[0] * 25 + [1], method="monte-carlo", rng=0
    )
    assert many.pvalue[0] == result.pvalue
    assert many.pvalue_interval[0][1] < 0.5 < many.pvalue_interval[1][1]


def test_monte_carlo_critical_values():
    null, exact = (
        hcfast.null_distribution("bj", 100, method="monte-carlo", rng=1),
        hcfast.null_distribution("bj", 100),
    )
    b, (low, high) = null.isf(0.05), null.isf_interval(0.05, 0.99)
    assert low < exact.isf(0.05) < high < low + 0.12
    assert null.sf(np.nextafter(b, np.inf)) <= 0.05 < null.sf(b)
    low, high = null.sf_interval([2.0, 50.0], 0.99)
    assert (low <= exact.sf([2.0, 50.0])).all()
    assert (exact.sf([2.0, 50.0]) <= high).all()


@pytest.mark.level
@pytest.mark.parametrize("stat", ["hc", "mhc", "bj", "ell"])
@pytest.mark.parametrize("sides", [1, 2])
def test_a_common_correlation_agrees_with_simulation(stat, sides):
    for n, rho in ((12, 0.9), (300, 0.2)):
        null = hcfast.null_distribution(stat, n, correlation=rho, sides=sides)
        assert_follows(null, null.rvs(20_000, rng=2), (0.7, 0.1, 0.01))


def test_a_common_correlation_at_large_n():
    null = hcfast.null_distribution("bj", 20_000, correlation=0.01)
    assert_follows(null, null.rvs(2000, rng=2), (0.5, 0.05))
    # As n grows the shared factor alone decides, and the statistic is √n times its effect.
    n, rho, w = 10**12, 0.1, 2.0
    z = np.linspace(0, 8, 200_001)
    x, p = stats.norm.sf((z - math.sqrt(rho) * w) / math.sqrt(1 - rho)), stats.norm.sf(z)
    b = math.sqrt(n) * np.max((x - p)[x <= 0.5])
    assert hcfast.null_distribution("ks", n, k1=n // 2, correlation=rho).sf(b) == close(
        stats.norm.sf(w), 1e-4
    )


@pytest.mark.parametrize("b", [3.0, 1e4, 1e30])
def test_a_common_correlation_with_one_rank(b):
    n, rho = 50, 0.4
    null = hcfast.null_distribution("hc", n, k1=1, correlation=rho)
    z = stats.norm.isf(null.boundary(b)[0])

    def integrand(w):
        return -math.expm1(
            n * stats.norm.logcdf((z - math.sqrt(rho) * w) / math.sqrt(1 - rho))
        ) * stats.norm.pdf(w)

    assert null.sf(b) == close(
        integrate.quad(integrand, -10, 30, epsabs=0, epsrel=1e-12, points=range(0, 15))[0], 1e-10
    )


def test_a_common_correlation_whose_weights_have_a_narrow_peak():
    n, rho, w = 57_497_656_844, 0.001, -0.02
    z = np.linspace(-8, 8, 200_001)
    excess = stats.norm.sf((z - math.sqrt(rho) * w) / math.sqrt(1 - rho)) - stats.norm.sf(z)
    tail = hcfast.null_distribution("ks", n, correlation=rho).sf(math.sqrt(n) * excess.max())
    assert tail == close(stats.norm.sf(w), 1e-3)


def test_limits_of_a_common_correlation():
    for sides in (1, 2):
        assert hcfast.global_test(DIET, correlation=1e-14, sides=sides).pvalue == close(
            0.02772826, 1e-6
        )
        fast, plain = (
            package.global_test(DIET[:8], "mhc", correlation=0.3, sides=sides)
            for package in (hcfast, reference)
        )
        assert fast.pvalue == close(plain.pvalue, 1e-8)
    assert hcfast.global_test([0.03] * 9, "bj", correlation=1, sides=1).pvalue == close(0.03, 1e-12)
    null = hcfast.null_distribution("mbj", 200, correlation=0.3)
    assert null.sf(null.isf([0.05, 1e-12])) == close([0.05, 1e-12], 1e-9)


def test_a_correlation_matrix_can_be_simulated_plainly():
    z = stats.norm.isf(DIET / 2)
    exact = hcfast.global_test(z, "bj", scale="abs_z", correlation=0.4)
    options = {"method": "monte-carlo", "rng": 0}
    result = hcfast.global_test(
        z, "bj", scale="abs_z", correlation=0.6 * np.eye(25) + 0.4, replicates=10**5, **options
    )
    assert (exact.method, result.method) == ("exact", "monte-carlo")
    assert result.pvalue == pytest.approx(exact.pvalue, abs=0.003)
    singular = hcfast.null_distribution("bj", 9, correlation=np.ones((9, 9)), **options)
    assert singular.method == "monte-carlo"
    assert singular.sf(hcfast.statistic([0.03] * 9, "bj")) == pytest.approx(0.03, abs=0.006)


def test_a_numpy_integer_is_the_same_seed():
    one, two = (
        hcfast.null_distribution("hc", 10, method="monte-carlo", rng=seed)
        for seed in (1, np.int64(1))
    )
    assert one.isf(0.05) == two.isf(0.05)


def test_a_pickle_keeps_the_matrix_as_it_was():
    matrix = 0.5 ** abs(np.subtract.outer(np.arange(6), np.arange(6)))
    null = hcfast.null_distribution("bj", 6, correlation=matrix, rng=0)
    matrix[:] = np.eye(6)
    assert pickle.loads(pickle.dumps(null)).isf(0.05) == null.isf(0.05)


def test_draws_under_a_matrix_do_not_depend_on_blas():
    """Repeated eigenvalues leave a library free to return any of many roots."""
    script = """
import hcfast, numpy as np
matrix = np.kron(np.eye(30), 0.5 * np.eye(10) + 0.5)
print(hcfast.null_distribution("hc", 300, correlation=matrix).rvs(500, rng=0).tobytes().hex())
"""
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "OPENBLAS_NUM_THREADS": threads}
        )
        for threads in "12"
    )
    assert one == two
