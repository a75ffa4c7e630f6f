"""The classifiers. The reference fits each fold afresh, and tries each range in turn."""

import math

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast import reference
from hcfast._applications.classifier import deviations as shared
from hcfast.classify import (
    HigherCriticismClassifier,
    HigherCriticismSelector,
    ThresholdedNeighbourClassifier,
)
from oracles import applications as naive
from scipy import sparse, stats
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import close, data_file


@parametrize_with_checks(
    [
        HigherCriticismClassifier(),
        HigherCriticismClassifier((1, 4), standardise=False),
        ThresholdedNeighbourClassifier(),
        HigherCriticismSelector(),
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


def assert_both_fit_alike(X, y, new, **options):
    fast = hcfast.HigherCriticismClassifier(**options).fit(X, y)
    plain = reference.HigherCriticismClassifier(**options).fit(X, y)
    assert fast.scales_ == close(plain.scales_, 1e-12)
    assert fast.thresholds_ == close(plain.thresholds_, 1e-10)
    assert fast.criticism(new) == close(plain.criticism(new), 1e-9)
    assert fast.predict(new).tolist() == plain.predict(new).tolist()
    assert_shared_steps_are_the_naive_ones(fast, X, y, new)


def assert_shared_steps_are_the_naive_ones(model, X, y, new):
    summary = naive.class_summary(X, y, model.standardise)
    assert model.means_ == close(summary[0], 1e-12)
    assert model.scales_ == close(summary[1], 1e-12)
    classes = shared.Classes(model.means_, model.scales_, model.counts_)
    scoring = shared.Scoring(model.standardise, two_sided=model.sides == 2)
    for sample, peaks, label in zip(new, -model.criticism(new), model.predict(new), strict=True):
        deviations = shared.deviations_from(sample, classes, scoring)
        expected = naive.class_deviations(sample, summary, model.standardise, model.sides)
        assert deviations == close(expected, 1e-10)
        assert label == naive.winning_class(peaks, expected)

        ascending = np.sort(deviations, axis=None)
        ranks = shared.grid_ranks(ascending, model.grid_size)
        assert ranks.tolist() == naive.grid_ranks(deviations, model.grid_size)
        *lowers, upper = naive.order_statistics(expected, ranks)
        levels = shared.range_of(shared.at_ranks(ascending, ranks))
        assert (levels.lower, levels.upper) == close((np.mean(lowers), upper), 1e-10)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("standardise", [True, False])
def test_cross_validation_agrees_with_refitting(sides, standardise, rng):
    """The signal is weak, so that the ranges differ in how many folds they get right."""
    X, y = two_classes(rng, 300, 12, 1.6, 30)
    options = {"sides": sides, "standardise": standardise, "grid_size": 16}
    assert_both_fit_alike(X[:22], y[:22], X[22:], **options)


def test_cross_validation_of_awkward_samples(rng):
    X = rng.normal(size=(16, 150))
    # The last class has one sample, which cannot be left out.
    y = np.array([0, 1, 0, 1, 0, 1, 0, 2, 2, 0, 2, 3])
    for label in range(4):
        X[:12][y == label, 10 * label : 10 * label + 10] += 2
    # One feature is constant, and another is so only in the fold without sample 2.
    X[:, -2:] = 0.1
    X[2, -1] = 7.3
    assert_both_fit_alike(X[:12], y, X[12:], grid_size=12)


def test_a_grid_with_more_points_than_deviations(rng):
    X, y = two_classes(rng, 2, 1, 3, 12)
    assert_both_fit_alike(X[:8], y[:8], X[8:], grid_size=24)


@pytest.mark.parametrize("thresholds", [(0, math.inf), (1.0, 2.5), (-2, -1)])
@pytest.mark.parametrize("sides", [1, 2])
def test_fixed_thresholds_agree_with_the_reference(thresholds, sides, rng):
    X, y = two_classes(rng, 200, 10, 2, 20)
    assert_both_fit_alike(X[:10], y[:10], X[10:], thresholds=thresholds, sides=sides)


@pytest.mark.parametrize("package", [hcfast, reference])
def test_a_tie_goes_to_the_nearer_mean(package):
    X = np.array([[0.0, 0.0], [1.0, 1.0]])
    model = package.HigherCriticismClassifier((5, 6), standardise=False).fit(X, ["low", "high"])
    new = [[0.2, 0.1], [0.9, 0.7]]
    assert np.ptp(model.criticism(new)) == 0
    assert model.predict(new).tolist() == ["low", "high"]


def test_the_baseline_is_the_nearest_thresholded_neighbour(rng):
    X, y = two_classes(rng, 50, 5, 1, 60)
    kept = X * (X > 1)
    expected = KNeighborsClassifier(1).fit(kept[:20], y[:20]).predict(kept[20:])
    found = ThresholdedNeighbourClassifier(1).fit(X[:20], y[:20]).predict(X[20:])
    assert found.tolist() == expected.tolist()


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
    accuracy = cross_val_score(HigherCriticismClassifier((2, 5)), X, y, cv=5).mean()
    assert accuracy > y.value_counts(normalize=True).max(), "no better than the commoner class"


@pytest.mark.parametrize("least", [None, 1, 7.5])
def test_the_least_variance_is_that_of_thresholded_hc(least, rng):
    X, y = two_classes(rng, 500, 2, 6)
    model = HigherCriticismClassifier((0, math.inf), standardise=False, min_variance=least)
    expected = hcfast.thresholded_hc(X[0], reference=X[1::2], min_variance=least or 1)
    assert model.fit(X[1:], y[1:]).criticism(X[:1])[0, 1] == close(expected.statistic, 1e-9)


def test_a_range_beyond_the_least_variance(rng):
    X, y = two_classes(rng, 100, 2, 6)
    assert HigherCriticismClassifier((5, math.inf)).fit(X, y).thresholds_ == (5, math.inf)
    with pytest.raises(ValueError, match="the highest level that min_variance=1 allows"):
        HigherCriticismClassifier((5, 6), min_variance=1).fit(X, y)
    assert_both_fit_alike(X[:8], y[:8], X[8:], min_variance=4, grid_size=8)


def training_deviations(X, y):
    """Each sample against the others of its class, with no standardisation."""
    rows = []
    for index, label in enumerate(y):
        others = np.delete(X, index, axis=0)[np.delete(y, index) == label]
        rows.append(np.abs(X[index] - others.mean(axis=0)) / np.sqrt(1 + 1 / len(others)))
    return np.array(rows)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("null", ["pooled", "ranks"])
def test_estimated_nulls_by_their_definitions(null, package, rng):
    X, y = two_classes(rng, 60, 6, 2, 9)
    X *= np.linspace(1, 3, 60)
    model = package.HigherCriticismClassifier((1, math.inf), standardise=False, null=null, window=3)
    found = model.fit(X[1:], y[1:]).criticism(X[:1])[0, 1]

    deviations = np.abs(X[0] - X[1::2].mean(axis=0)) / np.sqrt(1 + 1 / 4)
    nulls = training_deviations(X[1:], y[1:])
    pools = [nulls[:, max(j - 3, 0) : j + 4].ravel() for j in range(60)]
    if null == "ranks":
        tails = [
            (np.sum(pool >= d) + 0.5) / (len(pool) + 1)
            for pool, d in zip(pools, deviations, strict=True)
        ]
        expected = hcfast.thresholded_hc(
            stats.norm.isf(np.array(tails) / 2), (1, math.inf)
        ).statistic
    else:
        terms = []
        for level in [1, *(u + 1e-9 for u in [*deviations, *nulls.ravel()] if u > 1)]:
            tails = np.array([np.mean(pool > level) for pool in pools])
            if (variance := tails @ (1 - tails)) >= 1:
                terms.append((np.sum(deviations > level) - tails.sum()) / math.sqrt(variance))
        expected = -max(terms)
    assert found == close(expected, 1e-9)


@pytest.mark.parametrize("null", ["pooled", "ranks"])
def test_estimated_nulls_with_the_defaults(null, rng):
    X, y = two_classes(rng, 400, 25, 4, 30)
    model = HigherCriticismClassifier(null=null, window=20).fit(X[:20], y[:20])
    assert model.score(X[20:], y[20:]) >= 0.9


def test_decisions_are_finite_and_agree_with_the_predictions(rng):
    X, y = two_classes(rng, 300, 10, 2, 40)
    X[-2:, 0] = 1e9
    model = HigherCriticismClassifier((1, math.inf), standardise=False, min_variance=0)
    decisions = model.fit(X[:20], y[:20]).decision_function(X[20:])
    assert np.isinf(model.criticism(X[-1:])).all()
    assert ((decisions > 0) == model.predict(X[20:])).all()
    assert roc_auc_score(y[20:], decisions) > 0.8


@pytest.mark.parametrize("package", [hcfast, reference])
def test_the_selector_keeps_the_features_up_to_the_peak(package, rng):
    X, y = two_classes(rng, 1001, 30, 1.2, 30)
    X[:, -1] = 7
    p = stats.ttest_ind(X[y == 0, :-1], X[y == 1, :-1]).pvalue
    share = np.arange(1, 101) / 1000
    terms = np.sqrt(1000) * (share - np.sort(p)[:100]) / np.sqrt(share * (1 - share))
    selector = package.classify.HigherCriticismSelector().fit(X, y)
    assert selector.statistic_ == close(terms.max(), 1e-9)
    assert selector.get_support(indices=True).tolist() == sorted(
        np.argsort(p)[: terms.argmax() + 1]
    )


def test_prostate():
    table = pd.read_csv(data_file("prostate.csv.gz"))
    X, y = table.drop(columns="y").to_numpy(), table["y"].to_numpy()
    folds = StratifiedKFold(4, shuffle=True, random_state=0)
    selecting = make_pipeline(HigherCriticismSelector(), GaussianNB())
    for model in (selecting, HigherCriticismClassifier((0, math.inf))):
        correct = round(len(y) * cross_val_score(model, X, y, cv=folds).mean())
        assert stats.binomtest(correct, len(y), 52 / 102, alternative="greater").pvalue < 0.01


def test_the_selector_keeps_its_limit_among_tied_pvalues(rng):
    X, y = rng.normal(size=(20, 100)), np.arange(20) % 2
    tied = np.r_[np.zeros(30), np.linspace(0.1, 1, 70)]
    selector = HigherCriticismSelector(lambda X, y: (np.arange(100.0), tied)).fit(X, y)
    assert selector.get_support(indices=True).tolist() == list(range(20, 30))


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array])
def test_the_selector_takes_a_sparse_matrix(kind, rng):
    y = np.arange(40) % 2
    X = rng.poisson(np.where(np.outer(y, np.arange(200) < 5), 4, 0.3))
    X[:, 7] = 0
    selector = HigherCriticismSelector().fit(kind(X), y)
    assert (
        selector.get_support().tolist()
        == HigherCriticismSelector().fit(X, y).get_support().tolist()
    )
    assert sparse.issparse(selector.transform(kind(X)))
