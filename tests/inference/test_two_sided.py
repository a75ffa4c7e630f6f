import math
import pickle

import hcfast
import numpy as np
import pytest
from hcfast import TwoSided, global_test, null_distribution, reference
from scipy import special, stats

STATS = ["hc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes"]
EACH = pytest.mark.parametrize("stat", [*STATS, hcfast.PhiDivergence(0.5)], ids=str)
KS = TwoSided("ks")


@EACH
@pytest.mark.parametrize(
    ("n", "k0", "k1"), [(7, 1, None), (300, 3, 200), (20_000, 1, None), (9001, 2, 4500)]
)
def test_collocation_agrees_with_multiscale(stat, n, k0, k1):
    fast, slow = (
        null_distribution(TwoSided(stat), n, k0=k0, k1=k1, method=method)
        for method in ("collocation", "multiscale")
    )
    alphas = np.array([0.999, 0.5, 1e-3, 1e-6])
    b = fast.isf(alphas)
    assert slow.sf(b) == pytest.approx(alphas, rel=1e-9)
    assert fast.logsf(b) == pytest.approx(slow.logsf(b), abs=2e-11)


@pytest.mark.parametrize("n", [1, 2, 10, 140])
def test_ks_is_scipys(n):
    p = np.random.default_rng(n).beta(1.3, 1, n)
    ours, theirs = global_test(p, KS), stats.kstest(p, "uniform", method="exact")
    assert ours.statistic == pytest.approx(math.sqrt(n) * theirs.statistic, rel=1e-14)
    assert ours.pvalue == pytest.approx(theirs.pvalue, rel=1e-10)
    assert ours.threshold == theirs.statistic_location == np.sort(p)[ours.k - 1]
    assert null_distribution(KS, n).support() == pytest.approx((0.5 / n**0.5, n**0.5))


@pytest.mark.parametrize("b", [0.01, 0.2, 0.5, 1.0, 2.0, 3.5])
def test_ks_tends_to_kolmogorovs_limit(b):
    """With the threshold raised by 1/(6√n), the limit's error is of the order 1/n."""
    n = 10**12
    limit = special.kolmogorov(b + 1 / (6 * math.sqrt(n)))
    assert null_distribution(KS, n).sf(b) == pytest.approx(limit, rel=1e-10)


@pytest.mark.parametrize("stat", ["bj", "ell", "hc"])
def test_the_sides_are_at_most_independent_at_any_depth(stat):
    """Harris's inequality, and the union bound."""
    n = 10**12
    one, both = null_distribution(stat, n, k1=n), null_distribution(TwoSided(stat), n)
    for b in one.isf([0.3, 1e-4, 1e-11, 1e-15, 1e-200]):
        side = one.sf(b)
        assert 2 - side - 1e-10 <= both.sf(b) / side <= 2 + 1e-10


@EACH
@pytest.mark.parametrize("n", [5, 200, 30_000])
def test_it_is_the_larger_of_two_statistics(stat, n):
    z = np.random.default_rng(n).normal(size=(6, n))
    k1 = null_distribution(TwoSided(stat), n).k1
    sides = [hcfast.statistic(x, stat, k1=k1, scale="z", axis=1) for x in (z, -z)]
    p = special.ndtr(-z)
    for scale, values in {"z": z, "p": p, "neglog10": -np.log10(p)}.items():
        found = hcfast.statistic(values, TwoSided(stat), scale=scale, axis=1)
        assert found == pytest.approx(np.maximum(*sides), rel=1e-9)


@pytest.mark.parametrize("stat", ["bj", "ks", "hc2008"])
def test_the_reference_agrees(stat):
    for p in np.random.default_rng(0).beta([[1], [2]], [[2], [1]], (2, 30)):
        ours, plain = (module.global_test(p, TwoSided(stat)) for module in (hcfast, reference))
        assert (ours.pvalue, ours.threshold) == pytest.approx((plain.pvalue, plain.threshold))
        assert ours.k == plain.k
    ours, plain = (module.null_distribution(TwoSided(stat), 12) for module in (hcfast, reference))
    assert ours.support() == pytest.approx(plain.support())
    assert ours.ppf(1e-5) == pytest.approx(plain.ppf(1e-5))


@pytest.mark.parametrize("sign", [1, -1])
def test_extreme_scores_keep_their_digits_on_either_side(sign):
    for stat in ("ks", "bj"):
        found = global_test([sign * 50.0], TwoSided(stat), scale="z").log_pvalue
        assert found == pytest.approx(math.log(2) + special.log_ndtr(-50), rel=1e-12)


@pytest.mark.parametrize(
    ("stat", "n", "k1"), [("ks", 10, None), ("hc", 300, 40), ("bj", 10**9, None), ("ell", 99, None)]
)
def test_draws_follow_the_distribution(stat, n, k1):
    null = null_distribution(TwoSided(stat), n, k1=k1)
    draws, alphas = null.rvs(3000, rng=0), np.array([0.9, 0.5, 0.05])
    shares = np.mean(draws[:, None] >= null.isf(alphas), axis=0)
    assert np.all(np.abs(shares - alphas) < 4 * np.sqrt(alphas * (1 - alphas) / len(draws)))


def test_many_sets_have_the_pvalues_of_each():
    result = global_test(np.random.default_rng(0).random((3000, 12)), KS, axis=1)
    expected = stats.kstwo.sf(result.statistic[:300] / math.sqrt(12), 12)
    assert result.pvalue[:300] == pytest.approx(expected, rel=1e-9)


def test_it_pickles():
    null = null_distribution(KS, 50)
    assert pickle.loads(pickle.dumps(null)).sf(1.0) == null.sf(1.0)


def test_a_pvalue_of_one_is_explained():
    with pytest.warns(RuntimeWarning, match="exactly 1"):
        assert global_test([0.3, 1.0], TwoSided("bj")).pvalue == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TwoSided("mhc"), "no two-sided form"),
        (lambda: TwoSided(KS), "takes a name"),
        (lambda: hcfast.Omnibus("hc", KS), "only one-sided"),
        (lambda: global_test([0.1, 0.2], KS, n=5), "needs all n=5"),
        (lambda: null_distribution(KS, 9, method="li-siegmund"), "two-sided statistic needs"),
        (lambda: null_distribution(KS, 9, correlation=0.2), "does not cover a correlation"),
        (
            lambda: global_test(
                [1, 2, 0], KS, scale="z", correlation=np.eye(3)[::-1] * 0.1 + np.diag([1, 0.9, 1])
            ),
            "does not cover a correlation",
        ),
        (
            lambda: null_distribution(KS, 9).power(hcfast.models.NormalMixture(0.1, 2)),
            "monte-carlo",
        ),
    ],
)
def test_what_it_does_not_cover_is_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
