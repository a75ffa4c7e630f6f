"""Delaigle and Hall, section 5, and the classifier on real data."""

import math

import numpy as np
import pandas as pd
from hcfast.classify import HigherCriticismClassifier, ThresholdedNeighbourClassifier
from sklearn.model_selection import LeaveOneOut, cross_val_score
from sklearn.neighbors import NearestCentroid

# A tenth of the paper's features. Each training set classifies this many new vectors.
FEATURES, TRAINING, NEW, AVERAGED = 10**5, 10, 25, 20
CELLS = ((0.6, 0.3), (0.65, 0.4), (0.7, 0.5))
# At those (β, w), the printed percentages of NN_T, HC_T and HC.
PRINTED = {
    "t(10)": ((86.2, 97.4, 89.6), (77.2, 97.8, 82.6), (69.8, 96.8, 75.8)),
    "chi2(6)": ((86.2, 98.4, 89.0), (80.6, 98.2, 79.2), (75.0, 97.0, 69.8)),
    "normal": ((85.2, 98.0, 88.6), (79.4, 97.3, 82.4), (72.8, 95.2, 75.6)),
    "MA(1)": ((81.8, 97.2, 85.6), (76.0, 97.8, 82.8), (71.2, 95.0, 76.6)),
    "MA(3)": ((75.6, 97.6, 84.0), (73.2, 96.4, 79.2), (66.4, 94.4, 70.2)),
}


def studentised(kind, size, rng):
    """Two-sample t statistics of consecutive components."""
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


def classification(study):
    """Tables 1 to 3: per cent correct, each thresholded method at the best of a grid"""
    yield "noise", "β", "w", "nearest neighbour", "thresholded HC", "plain HC"
    labels, trend = np.arange(2 * TRAINING) % 2, np.linspace(0, 5, FEATURES)
    methods = [
        [ThresholdedNeighbourClassifier(t) for t in (-10, 2, 4, 6)],
        [
            HigherCriticismClassifier((t, t + width), standardise=False)
            for t in (2.5, 3, 3.5)
            for width in (0.5, 1)
        ],
        [HigherCriticismClassifier((0, math.inf), standardise=False)],
    ]
    for kind, printed in PRINTED.items():
        # Each vector is a stretch of one long series, from a random place.
        series = np.concatenate(
            [studentised(kind, FEATURES, study.rng) for _ in range(study.runs(40))]
        )
        for (beta, w), theirs in zip(CELLS, printed, strict=True):
            correct = [np.zeros(len(grid)) for grid in methods]
            for _ in range(study.runs(12)):
                places = study.rng.integers(len(series) - FEATURES, size=len(labels) + NEW)
                X = np.array([series[place : place + FEATURES] for place in places]) + trend
                signals = study.rng.choice(FEATURES, int(FEATURES ** (1 - beta)), replace=False)
                X[np.ix_(np.append(labels, np.ones(NEW)) == 1, signals)] += math.sqrt(
                    2 * w * math.log(FEATURES)
                )
                for grid, totals in zip(methods, correct, strict=True):
                    totals += [
                        model.fit(X[:-NEW], labels).predict(X[-NEW:]).mean() for model in grid
                    ]
            best = (100 * totals.max() / study.runs(12) for totals in correct)
            yield kind, beta, w, *(f"{a:.0f} [{b}]" for a, b in zip(best, theirs, strict=True))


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


TABLES = [classification, leukemia]
