"""The least of several statistics' p-values."""

import math
import pickle

import hcfast
import numpy as np
import pytest
from hcfast import Omnibus, reference
from hcfast.models import NormalMixture
from linkage import equicorrelated, made_up_matrix, null_scores
from scipy import stats
from support import DIET, close

THREE = Omnibus("hc", "bj", "simes")


def test_the_statistic_is_the_least_pvalue():
    members = [hcfast.global_test(DIET, stat) for stat in THREE.stats]
    best = min(members, key=lambda member: member.pvalue)
    result = hcfast.global_test(DIET, THREE)
    assert (result.method, result.k) == ("exact", best.k)
    assert result.statistic == hcfast.statistic(DIET, THREE) == close(-best.log_pvalue, 1e-12)
    assert best.pvalue < result.pvalue < 3 * best.pvalue


@pytest.mark.parametrize("correlation", [0, 0.3])
def test_members_with_one_boundary_cost_nothing(correlation):
    twins = Omnibus("hc", hcfast.PhiDivergence(2))
    result, alone = (
        hcfast.global_test(DIET, stat, correlation=correlation, sides=2) for stat in (twins, "hc")
    )
    assert result.pvalue == close(alone.pvalue, 1e-8)


@pytest.mark.parametrize("alpha", [0.3, 1e-3, 1e-40])
def test_two_tests_in_closed_form(alpha):
    # Higher criticism sees only the least p-value, and Simes's boundary is (α/2, α).
    first = max(-math.expm1(math.log1p(-alpha) / 2), alpha / 2)
    exact = -math.expm1(2 * math.log1p(-first)) + (alpha - first) ** 2
    null = hcfast.null_distribution(Omnibus("hc", "simes"), 2)
    assert null.sf(-math.log(alpha)) == close(exact, 1e-9)


@pytest.mark.parametrize(("n", "b"), [(7, 0.5), (40, 5.0), (90, 60.0)])
def test_the_reference_agrees(n, b):
    ours, plain = (package.null_distribution(THREE, n) for package in (hcfast, reference))
    assert ours.logsf(b) == pytest.approx(plain.logsf(b), abs=1e-8)
    assert ours.isf(ours.sf(b)) == close(b, 1e-8)


@pytest.mark.parametrize("options", [{}, {"correlation": 0.3, "sides": 2}], ids=str)
def test_the_exact_law_agrees_with_simulation(options):
    null = hcfast.null_distribution(Omnibus("hc", "ks"), 10, **options)
    level = null.power(
        NormalMixture(0, 1), threshold=2, method="monte-carlo", replicates=40_000, rng=0
    )
    assert level == pytest.approx(null.sf(2), abs=0.006)


def test_draws_follow_the_exact_law():
    null = hcfast.null_distribution(Omnibus("hc", "ks"), 10)
    assert np.mean(null.rvs(4000, rng=0) >= 2) == pytest.approx(null.sf(2), abs=0.02)


@pytest.mark.parametrize("b", [2.0, 9.0, 30.0])
def test_splitting_agrees_with_the_exact_law(b):
    options = {"correlation": equicorrelated(16, 0.3), "sides": 2}
    null = hcfast.null_distribution(THREE, 16, method="splitting", rtol=0.2, rng=0, **options)
    low, high = null.logsf_interval(b, 0.997)
    assert low < hcfast.null_distribution(THREE, 16, **options).logsf(b) < high < low + 2


@pytest.mark.level
def test_the_level_holds_under_a_matrix(rng):
    matrix = made_up_matrix(12)
    z = null_scores(matrix, rng, 20_000)
    stat = Omnibus("ghc", "gbj", "simes")
    p = hcfast.global_test(z, stat, axis=1, scale="abs_z", correlation=matrix, rng=0).pvalue
    assert np.mean(p <= 0.05) == pytest.approx(0.05, rel=0.15)


def test_exact_power_agrees_with_simulation():
    null, model = hcfast.null_distribution(THREE, 50), NormalMixture(0.1, 2.0)
    simulated = null.power(model, method="monte-carlo", rng=0)
    assert null.power(model) == pytest.approx(simulated, abs=0.015)
    assert null.power(NormalMixture(0, 1)) == close(0.05, 1e-8)


def test_it_can_be_pickled():
    null = hcfast.null_distribution(THREE, 30)
    assert pickle.loads(pickle.dumps(null)).sf(3.0) == null.sf(3.0)


@pytest.mark.parametrize("members", [(), ("mhc", "bj"), ("nonsense",), (THREE,)])
def test_bad_members(members):
    with pytest.raises((ValueError, TypeError), match="Omnibus"):
        Omnibus(*members)


def test_the_boundary_under_a_matrix_is_crossed_as_often_as_the_tail_says(rng):
    matrix = made_up_matrix(12)
    null = hcfast.null_distribution(THREE, 12, correlation=matrix, sides=2, rng=0)
    p = np.sort(2 * stats.norm.sf(np.abs(null_scores(matrix, rng, 20_000))))
    assert (p <= null.boundary(3.0)).any(axis=1).mean() == pytest.approx(null.sf(3.0), rel=0.1)
