"""SciPy's newer distributions serve wherever a frozen one does."""

import copy
import pickle

import hcfast
import numpy as np
import pytest
from hcfast import models, reference
from hcfast._base.distributions import frozen
from scipy import stats
from support import close

pytestmark = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
Z = np.random.default_rng(0).normal(0.2, 1, 200)


@pytest.mark.parametrize("sides", [1, 2])
def test_in_a_mixture(sides):
    null = hcfast.null_distribution("bj", 100)
    model = models.Mixture(0.05, stats.Normal(), stats.Normal(mu=2), sides)
    power = null.power(models.NormalMixture(0.05, 2, sides))
    assert null.power(pickle.loads(pickle.dumps(model))) == close(power, 1e-10)
    assert null.power(model, method="monte-carlo", rng=0) == pytest.approx(power, abs=0.02)
    assert stats.kstest(model.pvalues(model.sample(5000, rng=0)), model.pvalue_cdf).pvalue > 0.001


def test_parameters_survive_copies_and_the_journey_to_another_process():
    model = models.Mixture(1, stats.Normal(), 2 * stats.Normal(mu=1, sigma=0.5))
    for twin in (pickle.loads(pickle.dumps(model)), copy.copy(model), copy.deepcopy(model)):
        assert twin.pvalue_cdf(0.5) == close(stats.norm.cdf(2), 1e-12)
    assert pickle.loads(pickle.dumps(frozen(stats.Normal(mu=2)))).cdf(2) == 0.5


def test_as_a_random_shift():
    null = hcfast.null_distribution("hc", 100)
    wider = models.Mixture(0.05, stats.norm(), stats.norm(2, np.sqrt(2)))
    model = models.NormalMixture(0.05, stats.Normal(mu=2))
    simulated = null.power(model, method="monte-carlo", rng=0)
    assert simulated == pytest.approx(null.power(wider), abs=0.02)
    with pytest.raises(ValueError, match="random shift"):
        null.power(model)
    with pytest.raises(ValueError, match="shift=-inf"):
        models.ChiSquareMixture(0.05, stats.Normal())


def test_in_a_band():
    band = hcfast.confidence_band(30)
    newer = 2 * stats.Normal() + 1
    np.testing.assert_allclose(band.qq(newer), band.qq(stats.norm(1, 2)), atol=1e-13)
    np.testing.assert_array_equal(band.ecdf(Z, newer), band.ecdf(Z, stats.norm(1, 2)))


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("scale", [1.1, np.linspace(0.9, 1.1, len(Z))], ids=["common", "separate"])
def test_in_thresholded_hc(package, scale):
    newer = package.thresholded_hc(Z, (0.5, 3), null=stats.Normal(sigma=scale))
    older = package.thresholded_hc(Z, (0.5, 3), null=stats.norm(scale=scale))
    assert newer.statistic == close(older.statistic, 1e-10)


@pytest.mark.parametrize(("method", "tolerance"), [("chi2", 1e-10), ("monte-carlo", 0.02)])
def test_in_order_thresholding(method, tolerance):
    newer = hcfast.order_threshold_test(Z, 10, null=stats.Normal(), method=method, rng=0)
    older = hcfast.order_threshold_test(Z, 10, null=stats.norm(), method=method, rng=0)
    assert newer.pvalue == pytest.approx(older.pvalue, abs=tolerance)


def test_a_class_or_a_discrete_law_is_refused():
    refused = [stats.Normal, "normal"]
    if hasattr(stats, "Binomial"):
        refused.append(stats.Binomial(n=5, p=0.5))
    for value in refused:
        with pytest.raises(TypeError, match="continuous SciPy distribution"):
            models.Mixture(0.1, value, stats.Normal())
        with pytest.raises(TypeError, match="continuous SciPy distribution"):
            hcfast.confidence_band(5).qq(value)
