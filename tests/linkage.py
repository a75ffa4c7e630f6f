"""Correlation matrices for tests: real linkage, made-up linkage, and copies of a few scores."""

import functools
import re

import numpy as np
from scipy.linalg import block_diag
from support import data_file


@functools.cache
def genotypes(name):
    """People by variants. A missing call is NaN."""
    return np.genfromtxt(data_file(name), delimiter=",", skip_header=1)


def filled(calls):
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


def matrix_named(name):
    """As in expected/correlated.csv: ``FILE[a:b]``, or ``copies 1x12 3x6`` for one independent
    score repeated 12 times and three repeated 6 times each."""
    if name.startswith("copies"):
        counts = [map(int, part.split("x")) for part in name.split()[1:]]
        return block_diag(*(np.ones((size, size)) for count, size in counts for _ in range(count)))
    file, start, end = re.fullmatch(r"(.*)\[(\d+):(\d+)]", name).groups()
    return np.corrcoef(filled(genotypes(file)[:, int(start) : int(end)]), rowvar=False)


def made_up_data(samples, tests, seed=0):
    """Each column is 0.8 times the last, with either sign, plus noise."""
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(samples, tests))
    for column in range(1, tests):
        data[:, column] = 0.6 * data[:, column] + rng.choice([-0.8, 0.8]) * data[:, column - 1]
    return data


def made_up_matrix(tests, seed=0):
    return np.corrcoef(made_up_data(200, tests, seed), rowvar=False)


def equicorrelated(tests, correlation):
    return np.full((tests, tests), correlation) + (1 - correlation) * np.eye(tests)


def null_scores(matrix, rng, size=None):
    return rng.multivariate_normal(np.zeros(len(matrix)), matrix, size, method="eigh")
