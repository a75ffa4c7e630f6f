"""Delaigle and Hall, section 5, and the classifier on real data."""

import math

import numpy as np
import pandas as pd
from hcfast.classify import HigherCriticismClassifier, ThresholdedNeighbourClassifier
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.neighbors import NearestCentroid

# A vector has FEATURES t statistics, each from two samples of AVERAGED values. Each class has
# TRAINING vectors, and each training set classifies NEW vectors.
FEATURES, TRAINING, NEW, AVERAGED = 10**6, 10, 25, 20
NOISES = ("t(10)", "chi2(6)", "normal", "MA(1)", "MA(3)")
# At each (β, w), for each noise, the printed percentages of NN_T, HC_T and HC.
PRINTED = {
    (0.5, 0.2): "99.8 100 95.8, 99.8 100 97.6, 99.8 100 94.0, 98.0 100 93.8, 95.6 100 93.6",
    (0.6, 0.2): "77.4 86.4 83.0, 75.8 85.4 78.6, 77.2 83.4 79.2, 73.0 83.2 80.0, 67.4 82.0 77.2",
    (0.6, 0.3): "86.2 97.4 89.6, 86.2 98.4 89.0, 85.2 98.0 88.6, 81.8 97.2 85.6, 75.6 97.6 84.0",
    (0.6, 0.4): "94.0 100 94.0, 93.6 100 91.8, 93.0 100 95.2, 90.0 100 92.4, 85.6 100 92.0",
    (0.65, 0.2): "63.8 72.8 70.6, 66.2 70.2 68.0, 63.6 70.2 65.6, 61.8 72.0 68.4, 58.2 67.8 64.4",
    (0.65, 0.3): "74.4 85.4 73.4, 69.8 86.2 72.4, 71.0 83.8 74.2, 68.2 84.0 72.4, 62.6 83.0 72.0",
    (0.65, 0.4): "77.2 97.8 82.6, 80.6 98.2 79.2, 79.4 97.3 82.4, 76.0 97.8 82.8, 73.2 96.4 79.2",
    (0.7, 0.3): "63.2 70.6 62.2, 64.4 74.8 64.2, 64.2 70.2 65.0, 59.6 69.6 57.4, 59.4 70.8 63.6",
    (0.7, 0.4): "67.6 86.0 64.6, 68.4 88.4 64.4, 69.0 83.0 66.4, 63.6 84.2 67.2, 63.0 82.8 63.8",
    (0.7, 0.5): "69.8 96.8 75.8, 75.0 97.0 69.8, 72.8 95.2 75.6, 71.2 95.0 76.6, 66.4 94.4 70.2",
    (0.75, 0.4): "59.0 72.8 58.2, 60.0 73.8 56.0, 59.4 69.2 60.8, 59.0 71.4 59.2, 54.0 71.4 57.4",
    (0.75, 0.5): "65.2 86.2 66.6, 64.2 85.4 59.4, 62.0 85.4 63.2, 59.8 85.0 62.6, 60.4 80.8 62.6",
}
METHODS = [
    [ThresholdedNeighbourClassifier(t) for t in (-10, 2, 4, 6)],
    [
        HigherCriticismClassifier((t, t + width), standardise=False)
        for t in (2.75, 3.25, 3.75, 4.25)
        for width in (0.5, 1.25)
    ],
    [HigherCriticismClassifier((0, math.inf), standardise=False, min_variance=0)],
]


def studentised(kind, size, rng):
    """Simulates the two-sample t statistics of `size` consecutive components."""
    shape = (2, AVERAGED, size + 3)
    raw = (
        rng.standard_t(10, shape)
        if kind == "t(10)"
        else rng.chisquare(6, shape)
        if kind == "chi2(6)"
        else rng.standard_normal(shape)
    )
    lags = int(kind[3]) if kind.startswith("MA") else 0
    raw = sum(0.8**lag * raw[..., 3 - lag : size + 3 - lag] for lag in range(lags + 1))
    return np.subtract(*raw.mean(axis=1)) / np.sqrt(raw.var(axis=1, ddof=1).sum(axis=0) / AVERAGED)


def accuracies(study, series, beta, w, methods=METHODS):
    """Returns the percentage that each method classifies correctly, at the best of its settings."""
    labels, trend = np.arange(2 * TRAINING) % 2, np.linspace(0, 5, FEATURES)
    correct = [np.zeros(len(grid)) for grid in methods]
    for _ in range(study.runs(6)):
        # Each vector is a stretch of one long series, from a random place.
        places = study.rng.integers(len(series) - FEATURES, size=len(labels) + NEW)
        X = np.array([series[place : place + FEATURES] for place in places])
        X += trend
        signals = study.rng.choice(FEATURES, int(FEATURES ** (1 - beta)), replace=False)
        shifted = np.append(labels, np.ones(NEW)) == 1
        X[np.ix_(shifted, signals)] += math.sqrt(2 * w * math.log(FEATURES))
        for grid, totals in zip(methods, correct, strict=True):
            totals += [model.fit(X[:-NEW], labels).predict(X[-NEW:]).mean() for model in grid]
    return [100 * totals.max() / study.runs(6) for totals in correct]


def classification(study):
    """Tables 1 to 3: per cent correct by the nearest neighbour, thresholded HC and plain HC"""
    ours = np.empty((len(PRINTED), len(NOISES), len(METHODS)))
    for column, kind in enumerate(NOISES):
        series = np.concatenate(
            [studentised(kind, FEATURES, study.rng) for _ in range(study.runs(30))]
        )
        ours[:, column] = [accuracies(study, series, *cell) for cell in PRINTED]
    theirs = np.array([row.replace(",", "").split() for row in PRINTED.values()], float)
    theirs = theirs.reshape(ours.shape)

    def cells(*both):
        pattern = "{:.0f}, {:.0f}, {:.0f} [{:.0f}, {:.0f}, {:.0f}]"
        return (pattern.format(*cell) for cell in np.hstack(both))

    yield "β", "w", *NOISES
    for cell, *both in zip(PRINTED, ours, theirs, strict=True):
        yield *cell, *cells(*both)
    yield "mean", "", *cells(ours.mean(axis=0), theirs.mean(axis=0))


def variance_condition(study):
    """Plain HC without and with the condition ψ ≥ 1, for normal noise"""
    methods = [
        [HigherCriticismClassifier((0, math.inf), standardise=False, min_variance=least)]
        for least in (0, 1)
    ]
    series = np.concatenate(
        [studentised("normal", FEATURES, study.rng) for _ in range(study.runs(10))]
    )
    yield "β", "w", "without", "with", "printed, over all the noises"
    for cell in (0.5, 0.2), (0.6, 0.2), (0.6, 0.3), (0.75, 0.5):
        printed = np.array(PRINTED[cell].replace(",", "").split(), float)[2::3].mean()
        yield (
            *cell,
            *(f"{share:.0f}" for share in [*accuracies(study, series, *cell, methods), printed]),
        )


def leukemia(study):
    """Leukemia (Golub et al. 1999): leave-one-out, with all fitting and tuning inside each fold"""
    if study.leukemia is None:
        return
    table = pd.read_csv(study.leukemia)
    X, y = table.select_dtypes("number"), table.select_dtypes(exclude="number").iloc[:, 0]
    yield "classifier", "correct"
    models = {
        "`HigherCriticismClassifier()`": HigherCriticismClassifier(),
        "the same, without thresholds": HigherCriticismClassifier((0, math.inf)),
        "nearest centroid": NearestCentroid(),
    }
    for name, model in models.items():
        yield name, f"{cross_val_score(model, X, y, cv=LeaveOneOut()).sum():.0f} of {len(y)}"


TABLES = [classification, variance_condition, leukemia]
