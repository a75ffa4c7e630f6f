"""Order thresholding, and its analysis of variance."""

import math
from functools import partial

import hcfast
import numpy as np
import pytest
from hcfast import reference
from oracles import applications as naive
from scipy import optimize, special, stats
from support import close


@pytest.mark.parametrize("package", [hcfast, reference])
def test_order_threshold_constants(package, rng):
    z = rng.normal(size=500)
    result = package.order_threshold_test(z, 22, method="normal")
    assert (round(result.centre, 5), round(result.scale, 6)) == (126.82301, 11.533202)
    assert result.total == close(np.sort(z**2)[-22:].sum(), 1e-14)
    assert result.pvalue == close(stats.norm.sf(result.statistic), 1e-12)
    # The sum of all n exponentials has a gamma law, which the chi-square then matches exactly.
    whole = package.order_threshold_test(z**2, 500, null=stats.expon())
    assert whole.pvalue == close(stats.gamma.sf(whole.total, 500), 1e-10)


def test_data_driven_k(rng):
    z = rng.normal(size=500) + 4 * (np.arange(500) < 100)
    p = 2 * stats.norm.sf(np.abs(z))
    k = int((250 - 500 * np.median(p) - 1) / (1 - np.median(p)))
    assert hcfast.order_threshold_test(z).k == k
    assert hcfast.order_threshold_test(z / 10).k == 15
    assert hcfast.enhanced_simes_test(p).pvalue == close(
        np.min(500 * np.sort(p) / np.arange(1, 501)) * (1 - k / 500), 1e-12
    )


@pytest.mark.level
@pytest.mark.parametrize(
    ("test", "shape"),
    [
        (hcfast.order_threshold_test, 40),
        (hcfast.hard_threshold_test, 40),
        (
            lambda x, **options: hcfast.order_threshold_test(
                stats.norm.cdf(x), null=stats.uniform(), **options
            ),
            40,
        ),
        (
            lambda x, **options: hcfast.hanova(
                x, np.repeat(np.arange(20), np.arange(20) % 3 + 1), **options
            ),
            39,
        ),
    ],
)
def test_simulated_p_values_are_uniform(test, shape, rng):
    options = {"method": "monte-carlo", "replicates": 19, "workers": 1}
    pvalues = np.array(
        [test(rng.normal(size=shape), rng=seed, **options).pvalue for seed in range(400)]
    )
    assert np.mean(pvalues <= 0.25) == pytest.approx(0.25, abs=0.07)


def critical_total(test, data):
    """The total at which `test` has a p-value of 0.05, found by raising the first of `data`."""

    def raised(shift):
        changed = data.copy()
        changed[0] += shift
        return test(changed)

    return raised(optimize.brentq(lambda shift: raised(shift).pvalue - 0.05, 0, 100)).total


def test_levels_of_the_paper(rng):
    """Tables 1, 3 and 4 at n = 50 and k = 2, where the three methods differ most.

    The paper's levels have a standard error of 0.0014, and these one of 0.0004. Each level must be
    within 2.5 of those of its own entry, a range that holds no other method's.
    """
    squares = np.sort(rng.normal(size=(400_000, 50)) ** 2)
    two_largest = squares[:, -2:].sum(axis=1)
    above_threshold = squares.sum(axis=1, where=squares > 2 * math.log(50 / math.log(50) ** 2))
    for test, totals, printed in [
        (partial(hcfast.hard_threshold_test, method="normal"), above_threshold, 0.0493),
        (partial(hcfast.order_threshold_test, k=2, method="chi2"), two_largest, 0.0565),
        (partial(hcfast.order_threshold_test, k=2, method="normal"), two_largest, 0.0696),
    ]:
        level = np.mean(totals > critical_total(test, np.zeros(50)))
        assert level == pytest.approx(printed, abs=0.0035)


def test_level_of_hanova_in_the_paper():
    """Table 8 for 50 groups of 3, whose entry has a standard error of 0.0018.

    With k = 50 the total is 49 times an F statistic, so its level is known exactly.
    """
    no_effects = np.tile([-1.0, 0.0, 1.0], (50, 1))
    total = critical_total(partial(hcfast.hanova, k=50, method="normal"), no_effects)
    assert stats.f.sf(total / 49, 49, 100) == pytest.approx(0.0669, abs=0.0045)


def assert_same_test(fast, plain):
    assert (fast.k, fast.n, fast.method) == (plain.k, plain.n, plain.method)
    for field in ("total", "centre", "scale", "statistic", "log_pvalue"):
        assert getattr(fast, field) == close(getattr(plain, field), 1e-9), field
    if fast.method in ("normal", "chi2"):
        expected = naive.moment_log_tail(fast.method, fast.total, fast.centre, fast.scale)
        assert fast.log_pvalue == close(expected, 1e-9)


@pytest.mark.parametrize("method", ["chi2", "normal", "monte-carlo"])
@pytest.mark.parametrize("k", [None, 1, 37, 201])
@pytest.mark.parametrize("null", [None, stats.gamma(2.5), stats.uniform(0, 2000)])
def test_order_thresholding_agrees_with_the_reference(method, k, null, rng):
    options = {"method": method, "null": null, "replicates": 99, "rng": 1}
    noise = rng.normal(size=201) if null is None else null.rvs(201, random_state=rng)
    # The larger shift gives a chi-square tail that underflows.
    for shift in (0.5, 1000):
        z = noise + shift * (np.arange(201) < 60)
        fast = hcfast.order_threshold_test(z, k, **options)
        assert_same_test(fast, reference.order_threshold_test(z, k, **options))
        values, law = (z**2, stats.chi2(1)) if null is None else (z, null)
        assert fast.k == (k or naive.storey_of_values(values, law))


@pytest.mark.parametrize("method", ["normal", "monte-carlo"])
@pytest.mark.parametrize("threshold", [None, 0.5, 9.0])
def test_hard_thresholding_agrees_with_the_reference(method, threshold, rng):
    z = 1.1 * rng.normal(size=300)
    options = {"method": method, "replicates": 99, "rng": 1}
    fast = hcfast.hard_threshold_test(z, threshold, **options)
    assert_same_test(fast, reference.hard_threshold_test(z, threshold, **options))
    assert (fast.k, fast.total, fast.centre, fast.scale) == close(
        naive.hard_sum(z, threshold), 1e-9
    )


@pytest.mark.parametrize("k", [None, 3])
@pytest.mark.parametrize(("method", "observations"), [("normal", 160), ("monte-carlo", 141)])
def test_hanova_agrees_with_the_reference(k, method, observations, rng):
    groups = np.arange(observations) % 40
    x = rng.normal(size=observations) + 1.5 * (groups < 4)
    options = {"method": method, "replicates": 99, "rng": 1}
    fast = hcfast.hanova(x, groups, k, **options)
    assert_same_test(fast, reference.hanova(x, groups, k, **options))
    known = reference.order_threshold_test(naive.group_effects(x, groups), k, method="normal")
    scale = naive.scale_of_effects(known.centre, known.scale, 40, observations / 40)
    assert (fast.k, fast.total, fast.centre, fast.scale) == close(
        (known.k, known.total, known.centre, scale), 1e-9
    )


@pytest.mark.parametrize("k", [None, 0, 12])
def test_enhanced_simes_agrees_with_the_reference(k, rng):
    for p in (rng.random(101), rng.random(100) ** 4, np.ones(20), np.full(20, 1e-9)):
        fast = hcfast.enhanced_simes_test(p, k)
        plain = reference.enhanced_simes_test(p, k)
        assert fast.log_pvalue == pytest.approx(plain.log_pvalue, abs=1e-12)
        assert fast.log_pvalue == pytest.approx(naive.enhanced_simes_log_pvalue(p, k), abs=1e-12)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("k", [None, 2])
def test_a_null_with_invalid_parameters_is_refused(package, k):
    with pytest.raises(ValueError, match="valid scalar parameters"):
        package.order_threshold_test([1.0, 2.0, 3.0], k, null=stats.norm(0, -1))


def test_hanova_of_all_groups_is_the_f_statistic(rng):
    x, order = rng.normal(size=(30, 4)), rng.permutation(120)
    result = hcfast.hanova(x, k=30)
    assert result.total == close(29 * stats.f_oneway(*x).statistic, 1e-12)
    labelled = reference.hanova(x.ravel()[order], [f"g{i // 4}" for i in order], 30)
    assert math.isclose(labelled.pvalue, result.pvalue)


@pytest.mark.parametrize(
    ("test", "totals"),
    [
        (partial(hcfast.order_threshold_test, k=1), lambda squares: squares[:, -1]),
        (partial(hcfast.order_threshold_test, k=6), lambda squares: squares[:, -6:].sum(axis=1)),
        (
            partial(hcfast.hard_threshold_test, threshold=3.0),
            lambda squares: squares.sum(axis=1, where=squares > 3),
        ),
    ],
    ids=["k = 1", "k = 6", "hard"],
)
def test_the_default_holds_its_level_in_the_tail(test, totals, rng):
    """At 0.001 the simulation has a standard error of 6%."""
    simulated = totals(np.sort(rng.normal(size=(300_000, 20)) ** 2))
    for alpha, tolerance in ((0.05, 0.04), (0.001, 0.2)):
        z = np.zeros(20)
        z[0] = math.sqrt(np.quantile(simulated, 1 - alpha))
        assert test(z).pvalue == close(alpha, tolerance)


@pytest.mark.parametrize("size", [0.01, 1, 3, 30, 1e4])
def test_the_saddlepoint_of_all_the_squares_is_near_the_chi_square(size, rng):
    z = size * rng.normal(size=12)
    result = hcfast.order_threshold_test(z, 12)
    # The tail of a chi-square on 12 degrees is a sum of six Poisson masses.
    exact = special.logsumexp(stats.poisson.logpmf(np.arange(6), result.total / 2))
    assert result.log_pvalue == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("shift", [0, 1.5, 40])
def test_saddlepoints_agree_with_the_reference(shift, rng):
    x = rng.normal(size=(30, 3)) + shift * (np.arange(30) < 4)[:, None]
    for name, data in [
        ("order_threshold_test", x[:, 0]),
        ("hard_threshold_test", x[:, 0]),
        ("hanova", x),
    ]:
        fast, plain = (getattr(package, name)(data) for package in (hcfast, reference))
        assert fast.method == "saddlepoint"
        assert fast.log_pvalue == pytest.approx(plain.log_pvalue, abs=2e-3), name


def test_scores_at_the_ends():
    assert hcfast.order_threshold_test(np.zeros(9)).pvalue == 1
    assert hcfast.hard_threshold_test(np.zeros(9)).pvalue == 1
    for test in (hcfast.order_threshold_test, hcfast.hard_threshold_test):
        assert -math.inf < test([1e150, 1e149, 0.0]).log_pvalue < -1e99
    with pytest.raises(ValueError, match="is for normal scores"):
        hcfast.order_threshold_test([1, 2], null=stats.expon(), method="saddlepoint")


@pytest.mark.parametrize("package", [hcfast, reference], ids=["core", "reference"])
@pytest.mark.parametrize("z", [1e40, 1e100, 1e150])
def test_one_huge_score_has_its_own_tail(package, z):
    for test in (package.order_threshold_test, package.hard_threshold_test):
        assert test(np.r_[z, np.zeros(99)]).log_pvalue == close(-z * z / 2, 1e-12)
