"""The classifiers."""

import math

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast import reference
from hcfast.classify import HigherCriticismClassifier, ThresholdedNeighbourClassifier
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import close, data_file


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
