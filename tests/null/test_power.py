"""Models and power."""

import dataclasses
import math

import hcfast
import numpy as np
import pytest
from hcfast import models, reference
from scipy import stats
from support import STATS, close

MODELS = [
    models.NormalMixture(0.05, 2),
    models.NormalMixture(0.3, -1, sides=2),
    models.ChiSquareMixture(0.05, 6, df=2),
    models.SubbotinMixture(0.1, 3, gamma=0.7),
    models.Mixture(0.2, stats.t(5), stats.cauchy(), sides=2),
]


@pytest.mark.parametrize(
    ("stat", "powers"), [("hc", (0.677171, 0.885654)), ("mbj", (0.905799, 0.870737))]
)
def test_exact_powers(stat, powers):
    null = hcfast.null_distribution(stat, 1000)
    found = [
        null.power(models.NormalMixture(*pair), alpha=0.01) for pair in ((0.02, 2.5), (0.005, 4))
    ]
    assert found == pytest.approx(powers, abs=5e-7)


@pytest.mark.parametrize("stat", STATS, ids=str)
def test_exact_power_agrees_with_simulation_and_the_reference(stat):
    null = hcfast.null_distribution(stat, 80)
    assert null.power(models.NormalMixture(0, 1), 0.03) == close(0.03, 1e-9)
    for model in MODELS:
        power, b = null.power(model), null.isf(0.05)
        assert null.power(model, method="monte-carlo", rng=0) == pytest.approx(power, abs=0.02)
        assert reference.null_distribution(stat, 80).power(model, threshold=b) == close(power, 1e-8)


@pytest.mark.parametrize(
    "model",
    [models.NormalMixture(0.1, 6), models.NormalMixture(0.5, 5), models.NormalMixture(0.02, 3)],
)
def test_mhc_power_when_many_signals_are_hidden(model):
    fast, plain = (package.null_distribution("mhc", 600) for package in (hcfast, reference))
    assert fast.power(model, threshold=9) == close(plain.power(model, threshold=9), 1e-9)


def test_power_at_a_million():
    null, model = (
        hcfast.null_distribution("mhc", 10**6),
        models.NormalMixture.from_sparsity(10**6, 0.5, 0.15),
    )
    assert (model.fraction, round(model.shift, 2)) == (1e-3, 2.04)
    assert null.power(model, method="monte-carlo", replicates=150, rng=0) == pytest.approx(
        null.power(model), abs=0.08
    )


def test_random_shifts_and_fixed_counts():
    null, simulate = hcfast.null_distribution("hc", 400), {"method": "monte-carlo", "rng": 0}
    wider = models.Mixture(0.02, stats.norm(), stats.norm(2, math.sqrt(2)))
    assert null.power(models.NormalMixture(0.02, stats.norm(2)), **simulate) == pytest.approx(
        null.power(wider), abs=0.02
    )
    assert null.power(models.NormalMixture(1 / 400, 30), fixed_count=True, **simulate) == 1
    assert np.sum(models.NormalMixture(0.1, 30).sample(400, 0, fixed_count=True) > 15) == 40


@pytest.mark.parametrize("stat", ["hc", "mhc"])
@pytest.mark.parametrize("parameter", ["shift", "fraction"])
def test_smallest_effect(stat, parameter):
    null, model = hcfast.null_distribution(stat, 1000), models.NormalMixture(0.02, 2)
    value = null.smallest_effect(model, parameter, power=0.9, alpha=0.01)
    assert null.power(dataclasses.replace(model, **{parameter: value}), 0.01) == close(0.9, 1e-7)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_samples_follow_their_p_value_law(model):
    assert stats.kstest(model.pvalues(model.sample(20_000, rng=0)), model.pvalue_cdf).pvalue > 0.001


def test_calibrations_and_boundaries():
    depth = 0.3 * math.log(1e4)
    assert models.ChiSquareMixture.from_sparsity(10**4, 0.5, 0.3, df=2).shift == close(
        2 * depth, 1e-14
    )
    assert models.SubbotinMixture.from_sparsity(10**4, 0.5, 0.3, gamma=1).shift == close(
        depth, 1e-14
    )
    assert models.SubbotinMixture(0.1, 2).pvalue_cdf(1e-4) == close(
        models.NormalMixture(0.1, 2).pvalue_cdf(1e-4), 1e-10
    )
    assert models.detection_boundary([0.5, 0.7, 0.84]) == pytest.approx([0, 0.2, 0.36])
    assert models.detection_boundary(0.5, "fdr") == close((2 - math.sqrt(2)) ** 2 / 4, 1e-14)
    assert models.detection_boundary([0.6, 0.99], gamma=0.5) == pytest.approx([0.2, 0.98])
    knee = 1 - 2**-1.5
    assert models.detection_boundary([0.6, knee + 0.01], gamma=3) == pytest.approx(
        [0.1 * (math.sqrt(2) - 1) ** 2, (1 - (0.99 - knee) ** (1 / 3)) ** 3]
    )
    shift = math.sqrt(2 * math.log(1e4))
    assert [models.most_informative_threshold(10**4, r) for r in (0.09, 0.5)] == pytest.approx(
        [0.6 * shift, shift]
    )
    assert models.most_informative_threshold(10**4, 0.3, gamma=1) == close(depth, 1e-14)
