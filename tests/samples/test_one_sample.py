"""One sample against a law."""

import math
import pickle

import hcfast
import mpmath
import numpy as np
import pytest
from hcfast import one_sample_test, reference
from hcfast._base.ties import are_heavily_tied
from scipy import stats
from support import close, expected, expression, same_log

STATS = ["ell", "bj", "hc", "ks"]
ALTERNATIVES = ["two-sided", "greater", "less"]


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("row", expected("one_sample.csv"))
def test_expected_values(package, row):
    x, dist = expression(row["x"]), expression(row["dist"])
    result = package.one_sample_test(x, dist, row["stat"], alternative=row["alternative"])
    assert result.statistic == close(float(row["statistic"]), 1e-10)
    assert result.log_pvalue == same_log(float(row["log_pvalue"]))


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize(("weights", "n"), [((1, 1, 1, 1), 8), ((5, 1, 90), 12), ((1, 3), 40)])
def test_every_small_sample(weights, n, stat, alternative):
    pytest.importorskip("gmpy2")
    from oracles import samples

    counts, statistics, logs = samples.one_sample(weights, n, stat, alternative)
    values = np.arange(len(weights)) * 0.7 - 1
    dist = stats.rv_discrete(values=(values, np.divide(weights, sum(weights))))
    result = one_sample_test(values, dist, stat, alternative=alternative, counts=counts, axis=1)
    assert result.statistic == pytest.approx(statistics, rel=1e-10, abs=1e-12)
    assert result.log_pvalue == pytest.approx(logs, abs=1e-10)


@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize(
    "dist",
    [
        stats.poisson(40),
        stats.geom(0.2),
        stats.nbinom(2, 0.1, loc=-3),
        stats.skellam(2, 5),
        stats.dlaplace(0.4),
        stats.betabinom(30, 0.5, 2),
    ],
    ids=lambda dist: dist.dist.name,
)
def test_the_level_under_many_laws(dist, stat, rng):
    x = dist.rvs((30, 400), random_state=rng)
    pvalues = one_sample_test(x, dist, stat).pvalue
    for alpha in (0.05, 0.5):
        assert stats.binom.sf(np.sum(pvalues <= alpha) - 1, 400, alpha) > 1e-4
    assert np.mean(pvalues <= 0.5) > 0.2
    assert one_sample_test(x[:, 7], dist, stat).pvalue == close(pvalues[7], 1e-10)


@pytest.mark.parametrize("stat", STATS)
def test_a_law_too_wide_to_list_is_nearly_continuous(stat, rng):
    x = rng.integers(0, 10**9, 30)
    continuous = one_sample_test((x + 0.5) / 10**9, stats.uniform(), stat).pvalue
    assert one_sample_test(x, stats.randint(0, 10**9), stat).pvalue == close(continuous, 1e-5)


@pytest.mark.parametrize("stat", ["ell", "bj", "hc"])
def test_one_far_value_of_a_heavy_tail(stat):
    dist = stats.yulesimon(2)
    result = one_sample_test([10**6], dist, stat, alternative="less")
    assert result.pvalue == close(2 / (10**6 * (10**6 + 1)), 1e-7)


@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize("scale", [1.0, 1.5, 8.0])
def test_the_reference_agrees_at_any_depth(stat, scale, rng):
    x, dist = rng.poisson(6 * scale, 60), stats.poisson(6)
    fast, plain = (package.one_sample_test(x, dist, stat) for package in (hcfast, reference))
    assert fast.statistic == close(plain.statistic, 1e-10)
    assert fast.log_pvalue == same_log(plain.log_pvalue)
    assert fast.statistic_location == plain.statistic_location


@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize("excess", [1, 5, 30])
def test_a_billion_coins_are_a_binomial_test(stat, excess):
    n = 10**9
    ones = int(0.25 * n + excess * math.sqrt(n * 3 / 16))
    result = one_sample_test(
        [0, 1], stats.bernoulli(0.25), stat, alternative="less", counts=[n - ones, ones]
    )
    assert result.n == n
    # The binomial tail of older SciPy has only eight digits here, so the masses are summed.
    with mpmath.workdps(40):
        first = float(mpmath.binomial(n, ones) * mpmath.mpf(3) ** (n - ones) / mpmath.mpf(4) ** n)
    later = np.arange(ones, ones + 200_000)
    assert result.pvalue == close(
        first * (1 + np.cumprod((n - later) / (3 * (later + 1))).sum()), 1e-9
    )


def test_a_billion_counts_approach_the_normal_limit():
    n, shift = 10**9, 30_000
    counts = [n // 4 + shift, n // 2 - shift, n // 4]
    result = one_sample_test(range(3), stats.binom(2, 0.5), "ks", counts=counts)
    bridge = stats.multivariate_normal(cov=np.array([[3, 1], [1, 3]]) / 16)
    b = np.full(2, result.statistic)
    assert result.pvalue == close(1 - bridge.cdf(b, lower_limit=-b), 1e-3)


def test_a_tail_below_the_range_of_doubles():
    result = one_sample_test([0] * 5000, stats.poisson(3), alternative="greater")
    assert (result.pvalue, result.statistic) == (0, close(15_000, 1e-12))
    assert result.log_pvalue == same_log(-15_000)
    one = one_sample_test([400], stats.poisson(3), alternative="less")
    assert one.log_pvalue == same_log(
        np.logaddexp.reduce(stats.poisson(3).logpmf(np.arange(400, 450)))
    )


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_a_continuous_law_gives_scipys_ks(alternative, rng):
    x = rng.normal(0.2, 1, 80)
    ours = one_sample_test(x, stats.norm(), "ks", alternative=alternative)
    theirs = stats.kstest(x, stats.norm.cdf, alternative=alternative, method="exact")
    assert ours.statistic == close(theirs.statistic * math.sqrt(80), 1e-12)
    assert ours.pvalue == close(theirs.pvalue, 1e-9)
    assert ours.statistic_location == theirs.statistic_location
    assert ours.statistic_sign == theirs.statistic_sign


@pytest.mark.parametrize("stat", STATS)
def test_a_continuous_law_gives_the_two_sided_test(stat, rng):
    x = rng.normal(0, 1.3, 200)
    whole = hcfast.global_test(stats.norm.cdf(x), hcfast.TwoSided(stat))
    assert one_sample_test(x, stats.norm(), stat).log_pvalue == same_log(whole.log_pvalue, 1e-8)


def test_both_far_tails_of_a_continuous_law_keep_their_digits(rng):
    x = np.append(rng.normal(size=20), 50)
    up, down = (one_sample_test(sign * x, stats.norm()) for sign in (1, -1))
    assert up.log_pvalue == same_log(down.log_pvalue)
    assert up.statistic == close(-stats.norm.logsf(50) - math.log(21), 1e-12)
    assert (up.statistic_location, up.statistic_sign, down.statistic_sign) == (50, -1, 1)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no newer discrete laws")
def test_newer_laws(rng):
    x, z = rng.binomial(12, 0.35, 100), rng.normal(size=50)
    pairs = [
        (x, stats.Binomial(n=12, p=0.3), stats.binom(12, 0.3)),
        (z, stats.Normal(), stats.norm),
    ]
    for data, new, old in pairs:
        assert one_sample_test(data, new).pvalue == close(one_sample_test(data, old).pvalue, 1e-10)


@pytest.mark.parametrize("dist", [stats.poisson(3), stats.expon()], ids=["discrete", "continuous"])
def test_missing_values(dist, rng):
    x = dist.rvs((3, 30), random_state=rng).astype(float)
    alone = [one_sample_test(row, dist).pvalue for row in (x[0], x[1, 1:], x[2])]
    x[1, 0] = np.nan
    assert one_sample_test(x, dist, axis=1, nan_policy="omit").pvalue == close(alone, 1e-10)
    masked = one_sample_test(np.ma.masked_invalid(x), dist, axis=1, keepdims=True)
    assert masked.n.tolist() == [[30], [29], [30]]
    assert masked.pvalue.ravel() == close(alone, 1e-10)
    spoilt = one_sample_test(x, dist, axis=1, nan_policy="propagate").pvalue
    assert np.isnan(spoilt).tolist() == [False, True, False]
    with pytest.raises(ValueError, match=r"x\[1, 0\] is NaN"):
        one_sample_test(x, dist, axis=1)
    x[1] = np.nan
    with pytest.warns(RuntimeWarning, match="empty"):
        assert np.isnan(one_sample_test(x, dist, axis=1, nan_policy="omit").pvalue[1])


@pytest.mark.parametrize(
    ("x", "dist", "message"),
    [
        ([1, 2.5], stats.poisson(3), r"x\[1\] is 2.5, which dist cannot give"),
        ([1, -1], stats.poisson(3), r"x\[1\] is -1, which"),
        ([np.inf, 1], stats.poisson(3), r"x\[0\] is inf, which"),
        ([0, 100], stats.randint(0, 100), r"x\[1\] is 100, which"),
        ([1, -1], stats.expon(), r"x\[1\] is -1, which"),
        ([1, 2], stats.poisson([1, 2]), "use count_test"),
        ([1, 2], stats.poisson(-1), "does not allow"),
        ([], stats.poisson(1), "x is empty"),
    ],
)
def test_refusals(x, dist, message):
    with pytest.raises(ValueError, match=message):
        one_sample_test(x, dist)


@pytest.mark.parametrize("test", [one_sample_test, hcfast.count_test])
def test_a_family_without_its_parameters_is_refused(test):
    with pytest.raises(TypeError, match="such as stats"):
        test([1, 2], stats.poisson)


def test_a_value_with_a_count_of_zero_takes_no_part():
    result = one_sample_test([0, 1, 2.5], stats.poisson(1), counts=[3, 2, 0])
    assert result == one_sample_test([0, 0, 0, 1, 1], stats.poisson(1))
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_law_of_one_value():
    assert tuple(one_sample_test([4, 4], stats.randint(4, 5))) == (0, 1)


def test_ties_under_a_continuous_law_draw_a_warning(rng):
    ranks = (rng.integers(0, 21, 1000) + 0.5) / 21
    with pytest.warns(UserWarning, match="use one_sample_test"):
        hcfast.global_test(ranks, hcfast.TwoSided("ell"))
    with pytest.warns(UserWarning, match="pass the discrete law"):
        one_sample_test(ranks, stats.uniform())


@pytest.mark.parametrize("form", ["%.2f", "%.3f", "%.4f", "%.3g", "%.4g"])
@pytest.mark.parametrize("n", [50, 1000, 30_000])
@pytest.mark.parametrize(("share", "shift"), [(0, 0), (0.05, 5), (0.3, 2), (1, 2)])
def test_rounded_pvalues_do_not_look_discrete(form, n, share, shift, rng):
    p = stats.norm.sf(rng.normal(size=n) + shift * (np.arange(n) < share * n))
    assert not are_heavily_tied([np.char.mod(form, rng.permutation(p)).astype(float)])
