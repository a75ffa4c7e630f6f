"""Power under a correlation."""

import hcfast
import numpy as np
import pytest
from hcfast.models import ChiSquareMixture, NormalMixture
from linkage import equicorrelated, made_up_matrix
from scipy import stats

MODEL = NormalMixture(0.1, 2.5, sides=2)


def test_independent_scores_have_the_exact_power():
    exact = hcfast.null_distribution("bj", 20)
    null = hcfast.null_distribution("bj", 20, correlation=np.eye(20), sides=2, method="splitting")
    simulated = null.power(MODEL, threshold=exact.isf(0.05), rng=0)
    assert simulated == pytest.approx(exact.power(MODEL), abs=0.015)


@pytest.mark.parametrize("method", ["exact", "splitting"])
def test_copies_of_one_score_in_closed_form(method):
    """One causal variant moves every copy, so the test is that of one score."""
    null = hcfast.null_distribution("hc", 10, correlation=np.ones((10, 10)), method=method, rng=0)
    power = null.power(NormalMixture(0.1, 2.0), fixed_count=True, linked=True, rng=0)
    assert power == pytest.approx(stats.norm.sf(stats.norm.isf(0.05) - 2), abs=0.025)


@pytest.mark.parametrize("linked", [False, True])
def test_a_common_correlation_agrees_with_its_matrix(linked):
    common = hcfast.null_distribution("bj", 20, correlation=0.4, sides=2)
    matrix = hcfast.null_distribution(
        "bj", 20, correlation=equicorrelated(20, 0.4), sides=2, method="splitting"
    )
    options = {"threshold": common.isf(0.05), "linked": linked, "rng": 0}
    assert common.power(MODEL, **options) == pytest.approx(matrix.power(MODEL, **options), abs=0.02)


@pytest.mark.parametrize("stat", ["gbj", hcfast.Omnibus("hc", "bj")], ids=str)
def test_without_signals_the_power_is_the_level(stat):
    null = hcfast.null_distribution(stat, 12, correlation=made_up_matrix(12), sides=2, rng=0)
    assert null.power(NormalMixture(0, 1), rng=1) == pytest.approx(0.05, abs=0.01)


def test_what_a_correlation_does_not_serve():
    null = hcfast.null_distribution("bj", 20, correlation=0.4)
    with pytest.raises(ValueError, match="needs a NormalMixture"):
        null.power(ChiSquareMixture(0.1, 9))
    with pytest.raises(ValueError, match="make that with sides=2"):
        null.power(MODEL)
    with pytest.raises(ValueError, match="exact power needs independent tests"):
        null.smallest_effect(MODEL)
