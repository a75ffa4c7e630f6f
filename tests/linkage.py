"""Correlation matrices for tests: real linkage, simulated linkage, and copies of a few scores."""

import functools
import re

import numpy as np
from scipy.linalg import block_diag
from support import data_file

# People, variants, the mean length of a block, the share of missing calls, and a seed. The first
# stands in for one gene in a large sample, and the second for a region in a small sample.
SIMULATED = {"gene": (350, 64, 30, 0, 0), "region": (90, 603, 20, 0.005, 0)}


@functools.cache
def genotypes(name):
    """People by variants, from a file or from `SIMULATED`. A missing call is NaN."""
    if name in SIMULATED:
        return simulated_genotypes(*SIMULATED[name])
    return np.genfromtxt(data_file(name), delimiter=",", skip_header=1)


def simulated_genotypes(people, variants, block_length, missing, seed):
    """Each haplotype copies one of six founders, and may change founder where a block ends.

    As in real panels, many variants are copies of one another, so their matrix is singular.
    """
    # The expected tails depend on these draws, and NumPy keeps only this generator's stream fixed.
    random = np.random.RandomState(seed)
    founders = random.randint(6, size=2 * people)
    columns = []
    while len(columns) < variants:
        if random.rand() < 1 / block_length:
            recombined = random.rand(2 * people) < 0.5
            founders = np.where(recombined, random.randint(6, size=2 * people), founders)
        alleles = (random.rand(6) < 0.3)[founders]
        if alleles.any() and not alleles.all():
            alleles ^= random.rand(2 * people) < random.choice([0, 0, 0.01, 0.05])
            columns.append(alleles.reshape(2, people).sum(axis=0))
    calls = np.transpose(columns)
    return np.where(random.rand(people, variants) < missing, np.nan, calls)


def filled(calls):
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


def matrix_named(name):
    """As in expected/correlated.csv: ``NAME[a:b]`` for some variants of `genotypes`, or
    ``copies 1x12 3x6`` for one independent score repeated 12 times and three repeated 6 times."""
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
