"""Prints how well tests under a correlation matrix keep their promises, and their power.

python benches/levels.py [coverage] [level] [scan] [power]
"""

import csv
from pathlib import Path

import genotypes
import hcfast
import numpy as np
import pandas as pd
from hcfast.models import NormalMixture
from scipy import linalg, stats

OMNIBUS = hcfast.Omnibus("ghc", "gbj", "simes")
SEEDS = 200
NULL_SETS = 10**8
BLOCK = 10**4
WINDOW = 50


def table(header, rows):
    for cells in [header, ["---"] * len(header)]:
        print(f"| {' | '.join(map(str, cells))} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print()


def exact_cases():
    """Each has a name, a statistic, a matrix, a threshold and its exact log tail."""
    with open(Path(__file__).parent.parent / "tests/expected/correlated.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["source"] == "exact"]
    for row in rows:
        counts = [map(int, part.split("x")) for part in row["matrix"].split()[1:]]
        blocks = (np.ones((size, size)) for count, size in counts for _ in range(count))
        b, log_tail = float(row["b"]), float(row["logsf"])
        if log_tail > np.log(1e-21):
            yield row["matrix"], row["stat"], linalg.block_diag(*blocks), b, log_tail


def coverage():
    """The share of 95% intervals that hold an exact tail."""

    def row(name, stat, matrix, b, log_tail):
        options = {"correlation": matrix, "sides": 2}
        ends = [
            hcfast.null_distribution(stat, len(matrix), rng=seed, **options).logsf_interval(b)
            for seed in range(SEEDS)
        ]
        low, high = np.transpose(ends) - log_tail
        covered, middles = np.mean((low <= 0) & (high >= 0)), (low + high) / 2
        return name, stat, f"{np.exp(log_tail):.0e}", f"{covered:.1%}", f"{middles.std():.2f}"

    rows = (row(*case) for case in exact_cases())
    table(["Matrix", "Statistic", "Tail", "Covered", "Error of the log"], rows)


def level():
    """The share of null sets that are rejected. NumPy draws them, and sorts their scores."""
    alphas, chosen = [0.05, 0.001, 2.5e-6], ["hc", "bj", "ghc", "gbj", OMNIBUS]
    data = genotypes.from_table("fgfr2.csv")
    root, tests = genotypes.standardised(data).astype(np.float32), data.shape[1]
    options = {"correlation": hcfast.DataCorrelation(data), "sides": 2, "rng": 0}
    bounds = np.full((len(chosen), len(alphas), tests), np.inf, np.float32)
    for own, stat in zip(bounds, chosen, strict=True):
        null = hcfast.null_distribution(stat, tests, **options)
        own[:, : null.k1] = stats.norm.isf(null.boundary(null.isf(alphas)) / 2)

    rng, rejected = np.random.default_rng(1), np.zeros(bounds.shape[:2])
    lowest = bounds.min(axis=(0, 1))
    for _ in range(NULL_SETS // BLOCK):
        z = np.sort(np.abs(rng.standard_normal((BLOCK, len(root)), np.float32) @ root))[:, ::-1]
        z = z[(z >= lowest).any(axis=1)]
        rejected += (z >= bounds[:, :, None]).any(axis=3).sum(axis=2)
    shares = [[f"{count / NULL_SETS:.3g}" for count in counts] for counts in rejected]
    rows = ([f"`{stat!r}`", *own] for stat, own in zip(chosen, shares, strict=True))
    table(["Statistic", *alphas], rows)


def scan():
    """Windows of a real panel, for traits that are permuted among its people and so are null."""
    panel = genotypes.chromosome_10()
    panel = panel[:, np.ptp(panel, axis=0) > 0]
    trait = np.loadtxt(genotypes.data_file("chr10/chr10.fam"), usecols=5)
    traits = np.random.default_rng(0).permuted(np.tile(trait, (200, 1)), axis=1).T
    z = np.sqrt(len(trait) - 1) * genotypes.standardised(panel).T @ genotypes.standardised(traits)
    found = {"independent": [], "with the linkage": []}
    for start in range(0, len(z), WINDOW):
        window = slice(start, start + WINDOW)
        linkage = hcfast.DataCorrelation(panel[:, window])
        for pvalues, correlation in zip(found.values(), (None, linkage), strict=True):
            result = hcfast.global_test(
                z[window], "bj", scale="abs_z", correlation=correlation, rng=start
            )
            pvalues.extend(result.pvalue)
    rows = (
        [name, len(p), f"{np.mean(p <= 0.05):.3g}", f"{np.mean(p <= 0.001):.3g}", f"{p.min():.0e}"]
        for name, p in pd.DataFrame(found).items()
    )
    table(["Taken as", "Sets", 0.05, 0.001, "Least p-value"], rows)


def either_sign(size):
    return stats.rv_histogram(
        ([1, 0, 1], size * np.array([-1.01, -0.99, 0.99, 1.01])), density=False
    )


def power():
    """Causal variants lie at random, and move their neighbours through the linkage."""
    data = genotypes.hapmap_window()
    options = {"correlation": hcfast.DataCorrelation(data), "sides": 2, "rtol": 0.05, "rng": 0}
    cases = {1: 5.7, 4: 2.8, 20: 1.25}

    def row(stat):
        null = hcfast.null_distribution(stat, data.shape[1], **options)
        powers = [
            null.power(
                NormalMixture(count / data.shape[1], either_sign(size)),
                2.5e-6,
                fixed_count=True,
                linked=True,
                rng=1,
            )
            for count, size in cases.items()
        ]
        return [f"`{stat!r}`", *(f"{value:.2f}" for value in powers)]

    header = ["Statistic", *(f"{count} of size {size}" for count, size in cases.items())]
    table(header, map(row, ["simes", "hc", "ghc", "bj", "gbj", OMNIBUS]))


if __name__ == "__main__":
    genotypes.run_parts(coverage, level, scan, power)
