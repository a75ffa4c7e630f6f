"""Thresholded higher criticism."""

import math

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import stats
from scipy.special import ndtr
from support import close


def by_definition(deviations, tails, lower, upper, variance=1.0):
    """Equation (2.4), just below each deviation and on a fine grid."""
    levels = np.concatenate([deviations - 1e-12, np.linspace(lower, min(upper, 8), 2001)])
    values = [
        (np.sum(deviations <= u) - np.sum(1 - tails(u))) / math.sqrt(psi)
        for u in levels[(lower <= levels) & (levels <= upper)]
        if (psi := np.sum(tails(u) * (1 - tails(u)))) >= variance
    ]
    return min(values)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("thresholds", [(0.2, 2.2), (1.5, 2.0), (2.0, 2.01)])
def test_known_nulls(package, sides, thresholds, rng):
    spreads = rng.uniform(0.8, 1.5, 400)
    z = rng.normal(size=400) * spreads + 2 * (np.arange(400) < 10)
    for scale in (np.float64(1.2), spreads):
        result = package.thresholded_hc(
            z + 3, thresholds, mean=3, null=stats.norm(0, scale), sides=sides
        )
        value = by_definition(
            np.abs(z) if sides == 2 else z,
            lambda u, scale=scale: np.full(400, sides * ndtr(-u / scale)),
            *thresholds,
        )
        assert result.statistic == close(value, 1e-9)
        assert (result.pvalue is None) == (scale.ndim == 1)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("thresholds", [(-math.inf, math.inf), (0.3, 1.9), (2.2, 9)])
@pytest.mark.parametrize("spread", [0.1, 0.9, 1.6])
def test_a_common_null_agrees_with_the_reference(sides, thresholds, spread, rng):
    """The three spreads give the least possible term, a negative or small one, and a large one."""
    z = spread * rng.standard_t(8, size=120)
    options = {"null": stats.t(8, loc=0.1), "sides": sides, "min_variance": 0.7}
    fast = hcfast.thresholded_hc(z, thresholds, **options)
    plain = reference.thresholded_hc(z, thresholds, **options)
    assert fast.k == plain.k
    assert [fast.statistic, fast.level] == close([plain.statistic, plain.level], 1e-9)
    assert fast.log_pvalue == pytest.approx(plain.log_pvalue, abs=1e-9)


@pytest.mark.parametrize("sides", [1, 2])
def test_separate_nulls_agree_with_the_reference(sides, rng):
    """There are more deviations than the native engine computes in full."""
    null = stats.laplace(rng.uniform(-0.3, 0.3, 500), rng.uniform(0.5, 2, 500))
    z = 1.2 * null.rvs(random_state=rng)
    fast = hcfast.thresholded_hc(z, null=null, sides=sides)
    plain = reference.thresholded_hc(z, null=null, sides=sides)
    assert fast.k == plain.k
    assert [fast.statistic, fast.level] == close([plain.statistic, plain.level], 1e-9)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize(
    "options",
    [{}, {"null": stats.norm(0, np.ones(9))}, {"reference": np.eye(9), "window": 1}],
)
def test_a_range_without_levels_is_refused(package, options):
    with pytest.raises(ValueError, match="no level within thresholds"):
        package.thresholded_hc(np.arange(9.0), (7, 8), **options)


def test_the_least_variance_ends_the_range(rng):
    z = np.append(rng.normal(size=999), 50)
    common, separate = (
        hcfast.thresholded_hc(z, (2.5, math.inf), null=stats.norm(0, scale), min_variance=0.01)
        for scale in (1, np.ones(1000))
    )
    assert (common.k, separate.k) == (1, 1)
    assert [common.statistic, separate.statistic] == close([-9.9, -9.9], 1e-6)
    assert common.level == close(separate.level, 1e-9)


@pytest.mark.level
@pytest.mark.parametrize("thresholds", [(0, math.inf), (1.0, 1.8)])
def test_p_values_are_uniform_with_an_estimated_mean(thresholds, rng):
    def pvalue():
        vectors = rng.normal(5, size=(4, 300))
        return hcfast.thresholded_hc(vectors[0], thresholds, reference=vectors[1:]).pvalue

    pvalues = np.array([pvalue() for _ in range(500)])
    assert [np.mean(pvalues <= alpha) for alpha in (0.1, 0.5)] == pytest.approx(
        [0.1, 0.5], abs=0.06
    )


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("window", [0, 5, 1000])
def test_pooled_nulls(sides, window, rng):
    vectors = rng.standard_t(5, size=(7, 90)) * np.linspace(1, 3, 90)
    options = {"reference": vectors[1:], "window": window, "sides": sides}
    fast, plain = (
        package.thresholded_hc(vectors[0], (0.5, 6), **options) for package in (hcfast, reference)
    )
    assert fast.statistic == close(plain.statistic, 1e-10)
    assert fast.k == plain.k
    assert fast.level == close(plain.level, 1e-14)
