"""Normal scores with any correlation matrix."""

import math

import numpy as np

from .._base.arguments import Floats
from .._base.parallel import Seed
from .._base.scales import score_scale
from .._base.statistics import Design
from .._engine.matrices import Factorisation, MatrixLaw, Repair, Root
from .statistics import maximum

# What printing a matrix to six decimals can change an entry by.
ROUNDING = 1e-6


class PlainMatrixLaw:
    def __init__(self, design: Design, root: Root, two_sided: bool) -> None:
        self.design = design
        self.root = root
        self.scale = score_scale(two_sided)

    def draw(self, seed: Seed, first: int, draws: Floats) -> None:
        for i in range(len(draws)):
            normals = np.random.default_rng([*seed, first + i]).standard_normal(len(self.root))
            draws[i] = maximum(normals @ self.root, self.design.recipe(self.scale)).statistic


class PlainMatrices:
    def root_of_matrix(self, matrix: Floats) -> Factorisation:
        """The symmetric root, which is unique even where eigenvalues are repeated."""
        values, vectors = np.linalg.eigh(matrix)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        root /= np.linalg.norm(root, axis=0)
        if values[0] >= -ROUNDING * math.sqrt(len(matrix)):
            return Factorisation(root, None)
        changes = np.triu(root.T @ root - matrix, 1)
        row, column = map(int, np.unravel_index(np.argmax(np.abs(changes)), changes.shape))
        return Factorisation(root, Repair(float(values[0]), row, column, changes[row, column]))

    def law(self, design: Design, root: Root, two_sided: bool, workers: int | None) -> MatrixLaw:
        return PlainMatrixLaw(design, root, two_sided)
