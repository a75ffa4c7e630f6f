"""Two samples against each other."""

import math
import pickle
from itertools import combinations

import hcfast
import numpy as np
import pytest
from hcfast import reference, two_sample_test
from scipy import stats
from support import close, data_file, expected, expression, same_log

STATS = ["ell", "bj", "hc", "ks"]
ALTERNATIVES = ["two-sided", "greater", "less"]


@pytest.mark.parametrize("row", expected("two_sample.csv"))
def test_expected_values(row):
    x, y = expression(row["x"]), expression(row["y"])
    for package in [hcfast, reference] if len(x) + len(y) <= 500 else [hcfast]:
        result = package.two_sample_test(x, y, row["stat"], alternative=row["alternative"])
        assert result.statistic == close(float(row["statistic"]), 1e-10)
        assert result.log_pvalue == same_log(float(row["log_pvalue"]))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize(("pooled", "m"), [(range(11), 4), ([0, 0, 0, 1, 2, 2, 3, 4, 4, 4], 5)])
def test_every_split_of_a_small_pool(pooled, m, stat, alternative):
    pooled = np.array(pooled)
    chosen = list(combinations(range(len(pooled)), m))
    x, y = pooled[chosen], np.array([np.delete(pooled, own) for own in chosen])
    result = two_sample_test(x, y, stat, alternative=alternative, axis=1)
    shares = (result.statistic >= result.statistic[:, None] - 1e-9).mean(axis=1)
    assert result.pvalue == close(shares, 1e-12)
    has_range = np.array([bool(ranges) for ranges in result.ranges(0.11)])
    assert np.array_equal(has_range, shares <= 0.11)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(("m", "n"), [(1, 30), (57, 57), (200, 300), (3000, 2001)])
def test_scipys_exact_ks(m, n, alternative, rng):
    if alternative != "two-sided" and m > 1000:
        m, n = 400, 333
    x, y = rng.normal(size=m), rng.normal(0.1, 1.2, n)
    ours = two_sample_test(x, y, "ks", alternative=alternative)
    theirs = stats.ks_2samp(x, y, alternative=alternative, method="exact")
    assert ours.statistic == close(theirs.statistic * math.sqrt(m * n / (m + n)), 1e-12)
    assert ours.pvalue == close(theirs.pvalue, 1e-10)


@pytest.mark.parametrize("shift", [300, 2000, 30_000])
def test_equal_sizes_follow_the_reflection_principle(shift):
    n = 100_000
    result = two_sample_test(np.arange(n), np.arange(n) + shift - 0.5, "ks", alternative="greater")
    steps = np.arange(shift)
    assert result.log_pvalue == same_log(math.fsum(np.log1p(-shift / (n + shift - steps))))


@pytest.mark.parametrize("stat", STATS)
def test_samples_that_are_wholly_apart(stat):
    result = two_sample_test(np.arange(3000), np.arange(5000) + 3000, stat, alternative="greater")
    assert result.pvalue == 0
    assert result.log_pvalue == same_log(-math.log(math.comb(8000, 3000)))
    assert (result.statistic_location, result.statistic_sign) == (2999, 1)


@pytest.mark.parametrize("stat", STATS)
def test_two_values_give_fishers_test(stat):
    x, y = np.repeat([0, 1], [31_000, 69_000]), np.repeat([0, 1], [60_000, 140_000])
    fisher = stats.hypergeom.sf(30_999, 300_000, 100_000, 91_000)
    assert two_sample_test(x, y, stat, alternative="greater").pvalue == close(fisher, 1e-9)


@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize("digits", [0, 2, 9])
def test_exchanging_or_mirroring_the_samples_changes_nothing(stat, digits, rng):
    x, y = rng.normal(0.05, 1, 20_000).round(digits), rng.normal(size=7000).round(digits)
    found = two_sample_test(x, y, stat, alternative="less").log_pvalue
    assert two_sample_test(y, x, stat, alternative="greater").log_pvalue == same_log(found)
    assert two_sample_test(-x, -y, stat, alternative="greater").log_pvalue == same_log(found)


def test_many_pairs_are_tested_as_each_alone(rng):
    x, y = rng.poisson(3, (4, 1, 30)).astype(float), rng.poisson(4, (3, 45))
    x[1, 0, :5] = np.nan
    result = two_sample_test(x, y, axis=-1, nan_policy="omit")
    for i, j in np.ndindex(4, 3):
        alone = two_sample_test(x[i, 0][~np.isnan(x[i, 0])], y[j])
        assert (result.m[i, j], result.pvalue[i, j]) == (alone.m, close(alone.pvalue, 1e-12))
        assert result.ranges(0.2)[i, j] == alone.ranges(0.2)
    one = two_sample_test(x, y, axis=-1, nan_policy="omit", workers=1)
    assert np.array_equal(one.log_pvalue, result.log_pvalue)
    spoilt = two_sample_test(x, y, axis=-1, nan_policy="propagate", keepdims=True)
    assert np.isnan(spoilt.pvalue).sum(axis=(1, 2)).tolist() == [0, 3, 0, 0]
    assert spoilt.ranges()[1, 0, 0] == []
    masked = two_sample_test(np.ma.masked_invalid(x), y, axis=-1)
    assert np.array_equal(masked.pvalue, result.pvalue)


X, Y = np.array([0, 0, 1, 1, 1, 2, 0, 1]), np.array([1, 2, 2, 3, 3, 4, 4])
ORDERS = {
    "large integers": lambda a: a + 2**62,
    "Python's integers": lambda a: [int(v) + 10**30 for v in a],
    "infinities": lambda a: np.array([-np.inf, -1, 0, 1, np.inf])[a],
    "dates": lambda a: np.datetime64("2020-01-01", "ns") + a,
    "Python's dates": lambda a: (np.datetime64("2020-01-01") + a).tolist(),
    "durations": lambda a: a.astype("m8[s]"),
}


@pytest.mark.parametrize("kind", ORDERS)
def test_any_ordered_values(kind):
    plain, result = two_sample_test(X, Y), two_sample_test(ORDERS[kind](X), ORDERS[kind](Y))
    assert result.pvalue == plain.pvalue
    assert result.statistic_location == ORDERS[kind](np.array([int(plain.statistic_location)]))[0]


def test_ordered_categories_and_dates_of_pandas():
    pandas = pytest.importorskip("pandas")
    grades = ["none", "mild", "bad", "severe", "fatal"]
    x, y = (pandas.Categorical.from_codes(own, grades, ordered=True) for own in ([*X, -1], Y))
    result = two_sample_test(pandas.Series(x), y, nan_policy="omit")
    assert (result.pvalue, result.statistic_location) == (two_sample_test(X, Y).pvalue, "mild")
    with pytest.raises(TypeError, match="must be ordered"):
        two_sample_test(x.as_unordered(), y.as_unordered())
    zoned = [pandas.Series(pandas.to_datetime(own, unit="D", utc=True)) for own in (X, Y)]
    assert two_sample_test(*zoned).pvalue == result.pvalue


@pytest.mark.parametrize("stat", STATS)
def test_equal_values_have_a_pvalue_of_one(stat):
    result = two_sample_test([2, 2, 2], [2, 2], stat)
    assert (result.statistic, result.pvalue, result.ranges(0.9)) == (0, 1, [])


@pytest.mark.parametrize(
    ("x", "y", "error", "message"),
    [
        ([], [1], ValueError, "x is empty"),
        ([1], np.ma.masked_all(3), ValueError, "y is empty"),
        ([1], [2, np.nan], ValueError, r"y\[1\] is NaN"),
        (["a"], ["b"], TypeError, "Categorical"),
        ([1], np.array(["2020-01-01"], "M8[D]"), TypeError, "one order"),
        (np.ones((3, 2)), np.ones((3, 4)), ValueError, "differ off axis=0"),
        (range(10**9), [1], ValueError, "past the limit"),
    ],
)
def test_refusals(x, y, error, message):
    with pytest.raises(error, match=message):
        two_sample_test(x, y)


def test_ranges_say_where_and_which_way(rng):
    result = two_sample_test(rng.normal(0, 2, 2000), rng.normal(size=2000))
    ranges = result.ranges(0.001)
    assert any(low < -1 < high and sign == 1 for low, high, sign in ranges)
    assert any(low < 1 < high and sign == -1 for low, high, sign in ranges)
    assert not any(low < 0 < high for low, high, _ in ranges)
    assert pickle.loads(pickle.dumps(result)).ranges(0.001) == ranges


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_first_of_equal_gaps_is_the_location(alternative, rng):
    x, y = rng.integers(0, 8, (2, 60, 6))
    ours, plain = (
        package.two_sample_test(x, y, "ks", alternative=alternative, axis=1)
        for package in (hcfast, hcfast.reference)
    )
    assert ours.statistic_location.tolist() == plain.statistic_location.tolist()
    assert ours.statistic_sign.tolist() == plain.statistic_sign.tolist()


def test_the_reference_gives_the_same_ranges(rng):
    x, y = rng.poisson(5, 40), rng.poisson(8, 30)
    assert reference.two_sample_test(x, y).ranges() == two_sample_test(x, y).ranges() != []


def test_the_level_on_permuted_magnitudes(rng):
    magnitudes = np.loadtxt(data_file("quakes.csv"), delimiter=",", skiprows=1)[:, 1]
    pools = rng.permuted(np.tile(magnitudes, (4000, 1)), axis=1)
    pvalues = two_sample_test(pools[:, :400], pools[:, 400:], axis=1).pvalue
    assert 0.038 < np.mean(pvalues <= 0.05) < 0.061
