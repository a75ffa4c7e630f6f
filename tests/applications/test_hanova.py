"""The analysis of variance: its level, its permutations, and the groups that it names."""

from itertools import permutations

import hcfast
import numpy as np
import pytest
from scipy import stats
from support import close


@pytest.mark.level
@pytest.mark.parametrize("sizes", [[5] * 10, [2] * 9 + [40], [3, 8]], ids=str)
@pytest.mark.parametrize("shift", [1.5, 3])
def test_the_default_agrees_with_simulation(sizes, shift, rng):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    noise = rng.normal(size=len(groups))
    x = noise - (np.bincount(groups, noise) / sizes)[groups] + shift * (groups == 0) * 0.8
    simulated = hcfast.hanova(x, groups, method="monte-carlo", replicates=200_000, rng=0)
    low, high = simulated.pvalue_interval
    assert low / 1.3 < hcfast.hanova(x, groups).pvalue < high * 1.3


def test_all_the_groups_give_the_f_test(rng):
    groups = np.arange(50) % 7
    x = rng.normal(size=50) + (groups == 0)
    exact = stats.f_oneway(*(x[groups == label] for label in range(7))).pvalue
    assert hcfast.hanova(x, groups, k=7).pvalue == close(exact, 0.01)


def test_permutation_agrees_with_every_arrangement():
    x, groups = np.array([0.0, 1, 1, 2, 7, 9]), np.array([0, 1, 1, 1, 2, 2])
    observed = hcfast.hanova(x, groups).statistic
    reaching = [hcfast.hanova(one, groups).statistic >= observed - 1e-9 for one in permutations(x)]
    result = hcfast.hanova(x, groups, method="permutation", replicates=20_000, rng=0)
    assert (result.method, result.pvalue) == ("permutation", close(np.mean(reaching), 0.1))


@pytest.mark.level
def test_permutation_holds_its_level_for_heavy_tails_and_unequal_groups(rng):
    groups = np.repeat(np.arange(60), np.arange(60) % 4 + 1)
    options = {"method": "permutation", "replicates": 19, "alpha": 0.2, "rng": rng}
    results = [hcfast.hanova(rng.standard_t(2, len(groups)), groups, **options) for _ in range(200)]
    assert np.mean([one.pvalue <= 0.2 for one in results]) == pytest.approx(0.2, abs=0.085)
    assert np.mean([bool(one.differing) for one in results]) == pytest.approx(0.2, abs=0.085)


def test_permutations_of_two_values_may_have_no_variance():
    result = hcfast.hanova([[0, 0], [0, 1], [1, 1]], method="permutation", rng=0)
    assert 0.1 < result.pvalue <= 1


@pytest.mark.parametrize("method", ["saddlepoint", "permutation"])
def test_names_the_groups_that_differ(method, rng):
    groups = np.repeat([f"g{i}" for i in range(100)], 5)
    x = rng.normal(size=500) + 3.5 * (groups == "g7") - 5 * (groups == "g42")
    result = hcfast.hanova(x, groups, method=method, replicates=999, rng=0)
    assert sorted(result.differing) == ["g42", "g7"]
    assert list(result.differing_pvalues) == sorted(result.differing_pvalues)


def test_a_groups_p_value_is_that_of_its_contrast():
    x = np.array([[0.0, 1, 2], [10, 11, 13]])
    result = hcfast.hanova(x)
    assert result.differing_pvalues == close([2 * stats.ttest_ind(*x).pvalue] * 2, 1e-10)


@pytest.mark.parametrize(
    ("draw", "shape"),
    [
        (lambda rng: rng.standard_t(5, (1000, 5)), "heavy-tailed"),
        (lambda rng: rng.beta(1, 3, (300, 8)), "skewed"),
    ],
)
def test_warns_of_errors_that_are_not_normal(draw, shape, rng):
    with pytest.warns(RuntimeWarning, match=f"{shape}.*method='permutation'"):
        hcfast.hanova(draw(rng))


@pytest.mark.parametrize("size", [2, 5])
def test_normal_errors_draw_no_warning_however_the_groups_differ(size, rng):
    for _ in range(100):
        hcfast.hanova(rng.normal(size=(50, size)) + rng.standard_cauchy((50, 1)))


def test_simes_for_a_layout(rng):
    x = rng.normal(size=(40, 4)) + 2.0 * (np.arange(40) < 3)[:, None]
    spread = np.sqrt(x.var(axis=1, ddof=1).mean() * (1 / 4 - 1 / 160))
    p = np.sort(2 * stats.t.sf(np.abs(x.mean(axis=1) - x.mean()) / spread, 120))
    simes = np.min(40 * p / np.arange(1, 41))
    assert hcfast.enhanced_simes_anova(x, k=3).pvalue == close(simes * (1 - 3 / 40), 1e-10)
    k = int(max((20 - 40 * np.median(p) - 1) / (1 - np.median(p)), np.log(40) ** 1.5))
    assert hcfast.enhanced_simes_anova(x).pvalue == close(simes * (1 - k / 40), 1e-10)


@pytest.mark.parametrize("method", ["permutation", "monte-carlo"])
def test_the_least_simulated_p_value_is_its_level_exactly(method, rng):
    x = rng.normal(size=(10, 5)) + 9.0 * (np.arange(10) == 0)[:, None]
    assert hcfast.hanova(x, method=method, replicates=999, rng=0).pvalue == 0.001
