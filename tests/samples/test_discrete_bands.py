"""The bands of discrete laws."""

import pickle

import hcfast
import numpy as np
import pytest
from hcfast import confidence_band, one_sample_test, reference
from scipy import stats
from support import close

STATS = ["ell", "bj", "hc", "ks"]


def leaves(band, counts, dist):
    curves = counts.cumsum(axis=1) / counts[0].sum()
    lower, upper = band.ecdf(np.arange(counts.shape[1]), dist)
    return ((curves < lower) | (curves > upper)).any(axis=1)


@pytest.mark.parametrize("alpha", [0.3, 0.05, 0.001])
@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("stat", STATS)
def test_a_band_holds_exactly_the_samples_that_are_not_rejected(stat, sides, alpha):
    n, dist = 20, stats.binom(3, 0.4)
    first = np.indices((n + 1,) * 3).reshape(3, -1).T
    counts = np.column_stack([first, n - first.sum(axis=1)])[first.sum(axis=1) <= n]
    alternative = "two-sided" if sides == 2 else "greater"
    tests = one_sample_test(range(4), dist, stat, alternative=alternative, counts=counts, axis=1)
    band = confidence_band(n, alpha, sides, stat, dist=dist)
    is_outside = leaves(band, counts, dist)
    assert np.array_equal(is_outside, tests.pvalue <= alpha)
    chances = stats.multinomial(n, dist.pmf(range(4))).pmf(counts)
    assert band.level == close(chances[is_outside].sum(), 1e-10)
    assert band.level <= alpha
    assert reference.confidence_band(n, alpha, sides, stat, dist=dist).level == close(
        band.level, 1e-10
    )


@pytest.mark.parametrize("stat", STATS)
@pytest.mark.parametrize("dist", [stats.randint(0, 100), stats.poisson(4)], ids=["ranks", "counts"])
def test_a_large_sample_leaves_its_band_when_it_is_rejected(dist, stat, rng):
    x = dist.rvs((300, 1000), random_state=rng)
    band = confidence_band(1000, 0.2, stat=stat, dist=dist)
    is_rejected = one_sample_test(x, dist, stat, axis=1).pvalue <= 0.2
    counts = np.array([np.bincount(row, minlength=100) for row in x])
    assert np.array_equal(leaves(band, counts, dist), is_rejected)
    _, lower, upper = band.qq(dist)
    assert np.array_equal(((np.sort(x) < lower) | (np.sort(x) > upper)).any(axis=1), is_rejected)
    assert 0.15 < band.level <= 0.2


def test_a_band_that_nothing_can_leave():
    band = confidence_band(2, 0.05, dist=stats.bernoulli(0.5))
    assert band.level == 0
    assert not leaves(band, np.array([[2, 0], [1, 1], [0, 2]]), stats.bernoulli(0.5)).any()


def test_a_continuous_law_changes_nothing():
    band = confidence_band(30, dist=stats.norm())
    assert band.level == 0.05
    assert np.array_equal(band.lower, confidence_band(30).lower)


def test_a_pickle_keeps_the_level():
    band = hcfast.confidence_band(30, dist=stats.poisson(2))
    assert pickle.loads(pickle.dumps(band)).level == band.level < 0.05
