"""A case of the sweep, and how expected/matrix_sweep.csv stores it.

In that file, ``3x5@0.4`` is three blocks of five scores with the correlation 0.4, and ``3x5@0.4/2``
gives two scores of each block the opposite sign. ``phi:0.5`` is a `PhiDivergence`, and ``hc+bj`` an
`Omnibus`. An empty `k1` is the default. `logsf` is the true log tail at `threshold`, and `error` is
its standard error.
"""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

import hcfast
import numpy as np
from oracles.blocks import Blocks, block_matrix, score_of

FILE = Path(__file__).parent.parent / "expected" / "matrix_sweep.csv"
FAMILIES = (
    "identity",
    "common",
    "copies",
    "one-block",
    "two-blocks",
    "many-blocks",
    "negative",
    "omnibus",
)
# These families have one correlation for all pairs, so hcfast's exact law gives their tails. Their
# matrices are perturbed by up to `PERTURBATION`, which hides that and barely moves the tail.
EXACT_FAMILIES = ("identity", "common", "omnibus")
PERTURBATION = 1e-9


class Case(NamedTuple):
    number: int
    family: str
    name: str
    sides: int
    k0: int
    k1: int | None
    kinds: tuple[Blocks, ...]
    shuffled: bool
    threshold: float = math.nan
    logsf: float = math.nan
    error: float = math.nan

    @property
    def n(self):
        return sum(kind.count * kind.size for kind in self.kinds)

    @property
    def stat(self):
        if "+" in self.name:
            return hcfast.Omnibus(*self.name.split("+"))
        return hcfast.PhiDivergence(float(self.name[4:])) if ":" in self.name else self.name

    @property
    def scale(self):
        return "abs_z" if self.sides == 2 else "z"

    @property
    def ranks(self):
        return {"k0": self.k0, "k1": self.k1}

    def describe(self):
        ranks = "" if (self.k0, self.k1) == (1, None) else f" k={self.k0}..{self.k1 or ''}"
        return (
            f"{self.name} n={self.n} sides={self.sides}{ranks} {_written(self.kinds)}"
            f"{' shuffled' * self.shuffled} b={self.threshold:.6g}"
        )

    def matrix(self):
        rng = np.random.default_rng(self.number)
        matrix = block_matrix(self.kinds)
        if self.family in EXACT_FAMILIES:
            noise = np.triu(rng.uniform(-PERTURBATION, PERTURBATION, matrix.shape), 1)
            matrix += noise + noise.T
        order = rng.permutation(self.n) if self.shuffled else np.arange(self.n)
        return matrix[np.ix_(order, order)]

    def plain_correlation(self):
        """The cheapest `correlation` under which the statistic has the same definition."""
        if self.family in EXACT_FAMILIES:
            return self.kinds[0].rho
        return self.matrix() if self.name in ("ghc", "gbj") else 0.0

    def plain_null(self):
        """A distribution with the case's boundary. In `EXACT_FAMILIES` it has its tail too."""
        options = {"correlation": self.plain_correlation(), "sides": self.sides, "workers": 1}
        return hcfast.null_distribution(self.stat, self.n, **self.ranks, **options)

    def scores(self):
        """Scores whose statistic is the threshold: they touch the boundary where it is highest."""
        null = self.plain_null()
        levels = null.boundary(self.threshold, log=True)
        scores = np.full(self.n, 0.0 if self.sides == 2 else -8.0)
        scores[: self.k0 + levels.argmax()] = score_of(levels.max(), self.sides)
        # An Omnibus under a matrix has no exact statistic, so the common correlation stands in.
        correlation = self.plain_correlation() if self.family == "omnibus" else self.matrix()
        found = hcfast.statistic(
            scores, self.stat, **self.ranks, scale=self.scale, correlation=correlation, workers=1
        )
        # Near the greatest value of a bounded statistic, the tail depends on the distance from it.
        allowed = min(1e-6 * self.threshold, 1e-5 * (null.support()[1] - self.threshold))
        if not abs(found - self.threshold) <= allowed:
            raise ValueError(f"the scores have the statistic {found!r}, not {self.threshold!r}")
        return scores


def read_cases():
    with open(FILE) as file:
        return [_parsed(*row) for row in list(csv.reader(file))[1:]]


def write_cases(cases):
    with open(FILE, "w") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Case._fields)
        for case in cases:
            rounded = case._replace(logsf=f"{case.logsf:.4f}", error=f"{case.error:.2g}")
            writer.writerow(rounded._replace(kinds=_written(case.kinds), shuffled=+case.shuffled))


def _written(kinds):
    return " ".join(
        f"{count}x{size}@{rho:g}" + (f"/{negatives}" if negatives else "")
        for count, size, rho, negatives in kinds
    )


def _parsed(number, family, name, sides, k0, k1, kinds, shuffled, *numbers):
    blocks = tuple(
        Blocks(int(count), int(size), float(rho), int(negatives or 0))
        for count, size, rho, negatives in re.findall(r"(\d+)x(\d+)@([\d.]+)/?(\d*)", kinds)
    )
    design = (name, int(sides), int(k0), int(k1) if k1 else None)
    return Case(int(number), family, *design, blocks, shuffled == "1", *map(float, numbers))
