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


OUTSIDE = models.Mixture(0.05, stats.uniform(), stats.uniform(0.5, 1))


def test_signals_beyond_the_support_of_the_null_are_rejected():
    null = hcfast.null_distribution("bj", 100)
    # Half of the signals have a p-value of 0, and the others are uniform below 1/2.
    levels = null.boundary(null.isf(0.05))
    carried = np.pad(0.025 + levels, (0, 50), "edge")
    assert null.power(OUTSIDE) == close(1 - float(hcfast.steck_determinant(carried, None)), 1e-9)
    for threshold in (40.0, 1e200, math.inf):
        assert null.power(OUTSIDE, threshold=threshold) == close(1 - 0.975**100, 1e-9)
    assert OUTSIDE.pvalue_cdf([0, 0.25, 1]) == pytest.approx([0.025, 0.275, 1])
    fraction = null.smallest_effect(OUTSIDE, "fraction", power=0.8, alpha=1e-12)
    assert fraction == close(2 * (1 - 0.2**0.01), 1e-7)


@pytest.mark.level
@pytest.mark.parametrize("stat", ["hc", "mhc", "bj", "jw", "hc2008", "ks"])
@pytest.mark.parametrize("sides", [1, 2])
def test_atoms_at_both_ends_agree_with_simulation(stat, sides):
    model = models.Mixture(0.3, stats.uniform(), stats.uniform(-2, 3.5), sides)
    null = hcfast.null_distribution(stat, 12, k1=10)
    for threshold in (-1e200, -1.0, 0.0, 1.0, 2.5, 1e200):
        simulated = null.power(
            model, threshold=threshold, method="monte-carlo", replicates=50_000, rng=0
        )
        assert null.power(model, threshold=threshold) == pytest.approx(simulated, abs=0.02)


def test_a_rank_that_cannot_reject_ignores_the_atom_at_zero():
    # With b = 2.5 the term of "ks" is out of reach below rank 25, even at p = 0.
    assert hcfast.null_distribution("ks", 100, k1=20).power(OUTSIDE, threshold=2.5) == 0


def test_p_values_of_one_are_rejected_at_the_least_threshold():
    model = models.Mixture(1, stats.uniform(), stats.uniform(-2, 1))
    assert list(model.pvalue_cdf([0.999, 1])) == [0, 1]
    assert hcfast.null_distribution("bj", 5).power(model, threshold=0.0) == 1


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize(
    "model",
    [
        models.NormalMixture(0.01, 100),
        models.NormalMixture(0.01, -100, sides=2),
        models.ChiSquareMixture(0.01, 1e4, df=3),
        models.SubbotinMixture(0.01, 1e4, gamma=1),
        models.Mixture(0.01, stats.norm(), stats.norm(100)),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_boundary_that_underflows_is_reached_by_strong_signals(package, model):
    power = package.null_distribution("bj", 100).power(model, threshold=40.0)
    assert power == close(1 - 0.99**100, 1e-10)


@pytest.mark.parametrize(
    ("model", "log_level"),
    [
        (models.NormalMixture(1, 60), stats.norm.logsf(60)),
        (models.SubbotinMixture(1, 60, gamma=2), stats.norm.logsf(60)),
        (models.SubbotinMixture(1, 2000, gamma=1, sides=2), -2000),
        (models.ChiSquareMixture(1, 3600, df=1), stats.norm.logsf(60) + math.log(2)),
    ],
    ids=["normal", "subbotin", "laplace", "chi-square"],
)
def test_half_of_the_signals_pass_the_level_of_their_median(model, log_level):
    null = hcfast.null_distribution("simes", 1)
    assert null.power(model, threshold=-log_level) == close(0.5, 1e-10)
    simulated = null.power(model, threshold=-log_level, method="monte-carlo", rng=0)
    assert simulated == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
@pytest.mark.parametrize(
    ("null", "signal"),
    [(stats.chi2(3), stats.ncx2(3, 1700)), (stats.uniform(), stats.beta(1, 0.002))],
    ids=["underflow", "bounded"],
)
def test_a_null_that_is_too_coarse_is_refused(null, signal, method):
    model = models.Mixture(0.01, null, signal)
    with pytest.raises(ValueError, match=r"lies between .* use NormalMixture"):
        hcfast.null_distribution("bj", 100).power(model, threshold=41.0, method=method, rng=0)


def test_a_tail_found_by_subtraction_is_not_trusted():
    class Exponential(stats.rv_continuous):
        def _cdf(self, x):
            return -np.expm1(-x)

        def _ppf(self, q):
            return -np.log1p(-q)

    model = models.Mixture(1, Exponential(a=0)(), stats.expon(scale=50))
    assert model.pvalue_cdf(1e-6) == close(1e-6**0.02, 1e-9)
    for level in (1e-15, 1e-30):
        with pytest.raises(ValueError, match="lies between"):
            model.pvalue_cdf(level)


def test_levels_near_one_keep_their_digits():
    null = hcfast.null_distribution("ell", 10**12, k0=10**12 - 5)
    assert null.power(models.NormalMixture(0.5, 0)) == close(0.05, 1e-9)


def test_quantiles_that_underflow_at_ordinary_levels():
    # Near 0 the two chi-square densities have the ratio exp(−shift/2).
    model = models.ChiSquareMixture(1, 2, df=1e-3)
    assert model.pvalue_cdf(0.4) == close(1 - 0.6 / math.e, 1e-12)
    assert models.SubbotinMixture(1, 0, gamma=100).pvalue_cdf(0.4999) == close(0.4999, 1e-12)


def test_a_model_may_override_its_p_value_law():
    class Squared(models.NormalMixture):
        def pvalue_cdf(self, t):
            return np.square(t)

    null = hcfast.null_distribution("simes", 1)
    assert null.power(Squared(0.1, 1), 0.3) == close(0.09, 1e-9)


@pytest.mark.parametrize("stat", ["hc", "bj", "jw", "ell", "ks"])
@pytest.mark.parametrize("sides", [1, 2])
def test_power_from_samples_is_that_from_every_rank(stat, sides):
    n, model = 20_000, models.NormalMixture(0.004, 2, sides=sides)
    null = hcfast.null_distribution(stat, n)
    b = null.isf(0.05)
    lower = np.pad(model.pvalue_cdf(null.boundary(b)), (0, n - null.k1))
    assert null.power(model, threshold=b) == close(hcfast.crossing_probability(lower), 1e-11)


@pytest.mark.parametrize("stat", ["mhc", "bj", "ell", "ks"])
def test_power_needs_no_array_of_ranks(stat):
    null = hcfast.null_distribution(stat, 10**10)
    assert null.power(models.NormalMixture(0.01, 0)) == close(0.05, 1e-9)


def test_a_kink_in_the_model_is_not_smoothed_over():
    class Kinked:
        fraction = 0.002

        def pvalue_cdf(self, t):
            return (1 - self.fraction) * t + self.fraction * np.minimum(t / 0.0123, 1)

    null = hcfast.null_distribution("bj", 20_000)
    lower = np.pad(Kinked().pvalue_cdf(null.boundary(3.0)), (0, 10_000))
    assert null.power(Kinked(), threshold=3.0) == close(hcfast.crossing_probability(lower), 1e-11)
    with pytest.raises(ValueError, match="not smooth"):
        hcfast.null_distribution("bj", 10**10).power(Kinked(), threshold=3.0)
