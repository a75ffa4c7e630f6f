"""Thresholded higher criticism, for detection and for classification."""

import math

import hcfast
import numpy as np
import pandas as pd
import pytest
from conftest import close, data_file
from hcfast import reference
from hcfast.classify import HigherCriticismClassifier, ThresholdedNeighbourClassifier
from scipy import stats
from scipy.special import ndtr
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks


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


def test_the_least_variance_ends_the_range(rng):
    z = np.append(rng.normal(size=999), 50)
    common, separate = (
        hcfast.thresholded_hc(z, (2.5, math.inf), null=stats.norm(0, scale), min_variance=0.01)
        for scale in (1, np.ones(1000))
    )
    assert (common.k, separate.k) == (1, 1)
    assert [common.statistic, separate.statistic] == close([-9.9, -9.9], 1e-6)
    assert common.level == close(separate.level, 1e-9)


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
    assert (fast.k, fast.level) == (plain.k, plain.level)


@parametrize_with_checks(
    [
        HigherCriticismClassifier(),
        HigherCriticismClassifier((1, 4), standardise=False),
        ThresholdedNeighbourClassifier(),
    ]
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def two_classes(rng, features, signals, shift, size=10):
    X, y = rng.normal(size=(size, features)), np.arange(size) % 2
    X[y == 1, :signals] += shift
    return X, y


def test_classifier_is_thresholded_hc_against_each_class(rng):
    X, y = two_classes(rng, 500, 10, 2)
    model = HigherCriticismClassifier((1.0, 3.0), standardise=False).fit(X[1:], y[1:])
    for label in (0, 1):
        rows = X[1:][y[1:] == label]
        spread = math.sqrt(1 + 1 / len(rows))
        result = hcfast.thresholded_hc(X[0], (spread, 3 * spread), reference=rows)
        assert model.criticism(X[:1])[0, label] == close(result.statistic, 1e-10)


@pytest.mark.parametrize("sides", [1, 2])
def test_cross_validation_agrees_with_the_reference(sides, rng):
    X, y = two_classes(rng, 300, 20, 2, 14)
    X[:, -1] = 0.1
    fast, plain = (
        package.HigherCriticismClassifier(sides=sides).fit(X, y) for package in (hcfast, reference)
    )
    assert fast.thresholds_ == close(plain.thresholds_, 1e-12)
    assert fast.criticism(X) == close(plain.criticism(X), 1e-9)


def test_classifier_on_a_million_features(rng):
    X, y = two_classes(rng, 10**6, 300, 5, 12)
    model = HigherCriticismClassifier(standardise=False).fit(X[:8], y[:8])
    assert model.predict(X[8:]).tolist() == y[8:].tolist()


def test_ordering_of_the_methods(rng):
    X, y = two_classes(rng, 20_000, 30, 3.0, 420)
    X[:20] *= 1.03
    X[20:] *= rng.normal(1.03, 0.005, (400, 1))
    models = [HigherCriticismClassifier(t, standardise=False) for t in ((3, 4.5), (0, math.inf))]
    thresholded, plain, neighbour = (
        model.fit(X[:20], y[:20]).score(X[20:], y[20:])
        for model in (*models, ThresholdedNeighbourClassifier(2.5))
    )
    assert thresholded > max(plain, neighbour)


def test_too_few_samples():
    X = np.arange(12.0).reshape(3, 4) ** 2
    with pytest.raises(ValueError, match="too few samples"):
        HigherCriticismClassifier().fit(X, [0, 1, 2])
    with pytest.raises(ValueError, match="at least two samples"):
        HigherCriticismClassifier(standardise=False).fit(X, [0, 1, 2])
    with pytest.raises(ValueError, match="constant"):
        HigherCriticismClassifier().fit(np.ones((6, 3)), [0, 1] * 3)


def test_leukemia():
    table = pd.read_csv(data_file("leukemia.csv.gz"))
    X, y = table.select_dtypes("number"), table.select_dtypes(exclude="number").iloc[:, -1]
    accuracy = cross_val_score(HigherCriticismClassifier((2, 5)), X, y, cv=LeaveOneOut()).mean()
    assert accuracy > y.value_counts(normalize=True).max(), "no better than the commoner class"
