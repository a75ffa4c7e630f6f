"""Laws and data that SciPy or NumPy handle slowly, or with rounding."""

import math

import numpy as np
import pytest
from hcfast import confidence_band, count_test, one_sample_test, plot, two_sample_test
from matplotlib.figure import Figure
from scipy import special, stats
from support import close


def draw(dist):
    return plot.ecdf([1, 2], dist, ax=Figure().subplots())


USERS_OF_A_LAW = [
    lambda dist: one_sample_test([1, 2], dist),
    lambda dist: confidence_band(2, dist=dist),
    draw,
]


@pytest.mark.parametrize(("power", "far"), [(2, 10**8), (4, 10**6), (6, 300)])
def test_far_value_of_zipf(power, far):
    # The p-value of one observation, on one side, is its tail.
    result = one_sample_test([far + 3], stats.zipf(power, loc=3), alternative="less")
    assert result.pvalue == close(special.zeta(power, far) / special.zeta(power), 1e-10)


@pytest.mark.parametrize("value", [3000, 49_990])
def test_law_without_a_formula_for_its_tails(value):
    # The masses of this law fall in a straight line.
    n = 50_000
    result = one_sample_test([value], stats.betabinom(n, 1, 2), alternative="less")
    assert result.pvalue == close((n - value + 1) * (n - value + 2) / ((n + 1) * (n + 2)), 1e-10)


@pytest.mark.skipif(not hasattr(stats, "betanbinom"), reason="this SciPy lacks the law")
def test_heavy_tail_without_a_formula():
    # The tail of this law at k is 2 / ((k + 1)(k + 2)).
    result = one_sample_test([300], stats.betanbinom(1, 2, 1), alternative="less")
    assert result.pvalue == close(2 / (301 * 302), 1e-10)
    with pytest.raises(ValueError, match="too many to sum"):
        one_sample_test([10**9], stats.betanbinom(1, 2, 1))


@pytest.mark.parametrize("stat", ["ell", "bj", "hc"])
@pytest.mark.parametrize("dist", [stats.zipf(2.5), stats.yulesimon(2)])
def test_band_of_a_heavy_tail(dist, stat):
    # Gathering the far tail in one value changes nothing, since any observation there rejects.
    values = np.arange(1, 20_001)
    masses = dist.pmf(values)
    masses[-1] += 1 - masses.sum()
    gathered = confidence_band(10, stat=stat, dist=stats.rv_discrete(values=(values, masses)))
    band = confidence_band(10, stat=stat, dist=dist)
    assert band.level == close(gathered.level, 1e-9)
    assert band.threshold == close(gathered.threshold, 1e-9)


@pytest.mark.parametrize("test", [one_sample_test, count_test])
class TestObservations:
    def test_beyond_the_whole_numbers_of_doubles(self, test):
        with pytest.raises(ValueError, match=r"x\[1\] is 1e\+17, but doubles"):
            test([1, 10**17], stats.geom(0.5))

    def test_infinite(self, test):
        with pytest.raises(ValueError, match=r"x\[1\] is inf, which dist cannot give"):
            test([1, math.inf], stats.poisson(2))

    @pytest.mark.parametrize("kind", [list, np.array])
    def test_booleans(self, test, kind):
        dist = stats.bernoulli(0.1)
        assert test(kind([True, False, True]), dist).pvalue == test([1, 0, 1], dist).pvalue

    def test_shifts(self, test):
        x = np.array([1, 2, 0, 9])
        assert test(x + 0.5, stats.poisson(2, 0.5)).pvalue == test(x, stats.poisson(2)).pvalue
        with pytest.raises(ValueError, match="fractional loc"):
            test(x + 0.1, stats.poisson(2, loc=0.1))


@pytest.mark.parametrize("use", USERS_OF_A_LAW)
@pytest.mark.parametrize(
    "dist", [stats.poisson, stats.gamma, stats.norm(0, -1), stats.norm([1, 2]), "norm"]
)
def test_what_is_not_one_law(use, dist):
    with pytest.raises((TypeError, ValueError), match=r"^dist"):
        use(dist)


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="SciPy is too old")
def test_counts_of_a_law_whose_parameter_is_a_vector():
    result = count_test([1, 2, 0], stats.poisson_binom([0.1, 0.5, 0.7]), alternative="less")
    assert result.pvalues == close([0.6, 0.965, 0.135], 1e-12)


def test_nan_propagates_with_counts():
    result = one_sample_test([math.nan], stats.poisson(2), counts=[3], nan_policy="propagate")
    assert math.isnan(result.pvalue)


def test_nullable_integers_keep_their_digits():
    pandas = pytest.importorskip("pandas")
    x = pandas.Series(pandas.array([2**60 + 3, 2**60 + 4, None], dtype="Int64"))
    result = two_sample_test(x, [2**60 + 1, 2**60 + 2], nan_policy="omit")
    assert (result.statistic_location, result.statistic_sign) == (2**60 + 2, -1)


@pytest.mark.skipif(not hasattr(stats, "betanbinom"), reason="this SciPy has no betanbinom")
def test_a_deep_tail_that_scipy_subtracts_draws_a_warning():
    with pytest.warns(RuntimeWarning, match="few correct digits"):
        one_sample_test([0, 1, 3000], stats.betanbinom(2, 3.5, 1))
