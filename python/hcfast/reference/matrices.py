"""Normal scores with any correlation matrix."""

import math
from typing import Any

import numpy as np
from scipy.special import betaincinv

from .._base.arguments import Floats
from .._base.parallel import Seed
from .._base.scales import score_scale, to_log
from .._base.statistics import POWERS, Design
from .._engine.protocol import Effort, Factorisation, MatrixLaw, Repair, Root, Splitting
from .splitting import PlainSplitting
from .statistics import log_cutoff, ranks, term

# What printing a matrix to six decimals can change an entry by.
ROUNDING = 1e-6
# Replicates that are drawn from one random stream.
BLOCK = 256


class PlainMatrixLaw:
    def __init__(self, design: Design, root: Root, two_sided: bool) -> None:
        self.design = design
        self.k = ranks(design)
        self.root = root
        self.scale = score_scale(two_sided)

    def statistics(self, scores: Floats) -> Floats:
        """The statistic of each row of scores, found by sorting it and taking the largest term."""
        stat, n, _, _ = self.design
        logs = np.sort(to_log(scores, self.scale), axis=1)[:, self.k.astype(np.int64) - 1]
        terms = np.where(logs >= log_cutoff(stat, n), term(stat, self.k, n, logs), -np.inf)
        return np.asarray(terms.max(axis=1))

    def new_scores(self, rng: np.random.Generator, rows: int) -> Floats:
        return np.asarray(rng.standard_normal((rows, len(self.root))) @ self.root)

    def replicates(self, seed: Seed, first: int, end: int) -> Floats:
        """The scores of the replicates from `first` up to `end`."""
        blocks = range(first // BLOCK, end // BLOCK + 1)
        scores = [self.new_scores(np.random.default_rng([*seed, block]), BLOCK) for block in blocks]
        return np.vstack(scores)[first % BLOCK :][: end - first]

    def draw(self, seed: Seed, first: int, draws: Floats) -> None:
        draws[:] = self.statistics(self.replicates(seed, first, first + len(draws)))

    def count_reaching(self, asinh_b: float, seed: Seed, first: int, end: int) -> int:
        return int(
            np.sum(np.arcsinh(self.statistics(self.replicates(seed, first, end))) >= asinh_b)
        )


class PlainMatrices:
    def root_of_matrix(self, matrix: Floats) -> Factorisation:
        """The symmetric root, which is unique even where eigenvalues are repeated."""
        values, vectors = np.linalg.eigh(matrix)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        root /= np.linalg.norm(root, axis=0)
        if values[0] >= -ROUNDING * math.sqrt(len(matrix)):
            return Factorisation(root, None)
        rows, columns = np.triu_indices(len(matrix), 1)
        changes = (root.T @ root - matrix)[rows, columns]
        worst = np.argmax(np.abs(changes))
        typical = math.sqrt(np.mean(changes**2))
        repair = Repair(values[0], int(rows[worst]), int(columns[worst]), changes[worst], typical)
        return Factorisation(root, repair)

    def moments_of_matrix(self, matrix: Floats, signed: bool) -> tuple[float, ...]:
        pairs = matrix[np.triu_indices(len(matrix), 1)] if len(matrix) > 1 else np.zeros(1)
        pairs = pairs if signed else np.abs(pairs)
        return tuple(float(np.mean(pairs**power)) for power in range(1, POWERS + 1))

    def correlations_of_data(self, data: Floats) -> Floats:
        return data @ data.T

    def moments_of_data(self, data: Floats, signed: bool, workers: int | None) -> tuple[float, ...]:
        return self.moments_of_matrix(self.correlations_of_data(data), signed)

    def beta_quantile(self, a: Floats, b: Floats, probability: float) -> Floats:
        return np.asarray(betaincinv(a, b, probability))

    def scores(self, root: Root, normals: Floats) -> Floats:
        return np.asarray(normals @ root)

    def law(self, design: Design, root: Root, two_sided: bool, workers: int | None) -> MatrixLaw:
        return PlainMatrixLaw(design, root, two_sided)

    def splitting(self, law: Any, seed: Seed, effort: Effort, limit: float) -> Splitting:
        return PlainSplitting(law, seed, effort, limit)
