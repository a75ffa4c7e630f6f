"""Prints how well tests under a correlation matrix keep their promises, and their power.

python benches/levels.py [level] [scan] [power]
"""

import genotypes
import hcfast
import numpy as np
import pandas as pd
from scipy import linalg, stats
from scipy.optimize import brentq

OMNIBUS = hcfast.Omnibus("ghc", "gbj", "simes")
NULL_SETS = 10**8
BLOCK = 10**4
WINDOW = 50
TRAITS = 20_000
# At each level, this maps a number of causal variants to the score that each has by itself.
POWER_CASES = {0.01: {1: 4.0, 4: 2.2, 20: 1.0}, 2.5e-6: {1: 5.7, 4: 3.4, 20: 1.6}}


def table(header, rows):
    for cells in [header, ["---"] * len(header)]:
        print(f"| {' | '.join(map(str, cells))} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    print()


def level():
    """The share of null sets that are rejected. NumPy draws them, and sorts their scores."""
    alphas, chosen = [0.05, 0.001, 2.5e-6], ["hc", "bj", "ghc", "gbj", OMNIBUS]
    data = genotypes.from_table("fgfr2.csv")
    # The triangular factor gives the same correlations from fewer normal values.
    root = np.linalg.qr(genotypes.standardised(data), mode="r").astype(np.float32)
    tests = data.shape[1]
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


def linked_scores(root, rng, count, size):
    """Sets of scores in which `count` causal variants lie at random, each with either sign."""
    tests = root.shape[1]
    effects = rng.permuted(np.tile(np.arange(tests) < count, (TRAITS, 1)), axis=1)
    effects = effects * size * rng.choice([-1, 1], effects.shape)
    return (rng.standard_normal((TRAITS, len(root))) + effects @ root.T) @ root


def sum_of_squares_critical(root, alpha):
    """The sum is a mixture of chi-squares, whose tail Lugannani and Rice's formula gives."""
    weights = linalg.svdvals(root) ** 2

    def point(t):
        """The threshold whose saddle point is t, and its tail."""
        tilted = weights / (1 - 2 * t * weights)
        w = np.sqrt(2 * t * tilted.sum() + np.log1p(-2 * t * weights).sum())
        u = t * np.sqrt(2 * np.sum(tilted**2))
        return tilted.sum(), stats.norm.sf(w) + stats.norm.pdf(w) * (1 / u - 1 / w)

    ends = np.array([0.01, 0.999]) / (2 * weights[0])
    return point(brentq(lambda t: point(t)[1] - alpha, *ends))[0]


def power():
    """Causal variants move their neighbours through the linkage. Every test sees the same sets."""
    data = genotypes.hapmap_window()
    root, tests = genotypes.standardised(data), data.shape[1]
    options = {"correlation": hcfast.DataCorrelation(data), "sides": 2, "rtol": 0.05, "rng": 0}
    nulls = {
        f"`{stat!r}`": hcfast.null_distribution(stat, tests, **options)
        for stat in ["simes", "hc", "ghc", "bj", "gbj", OMNIBUS]
    }
    rng, columns = np.random.default_rng(1), {}
    for alpha, cases in POWER_CASES.items():
        bounds = {"Bonferroni": stats.norm.isf(np.array([alpha / tests / 2]))}
        for name, null in nulls.items():
            bounds[name] = stats.norm.isf(null.boundary(null.isf(alpha)) / 2)
        critical = sum_of_squares_critical(root, alpha)
        for count, size in cases.items():
            z = np.sort(np.abs(linked_scores(root, rng, count, size)))[:, ::-1]
            rejects = {"Sum of squares": np.sum(z**2, axis=1) >= critical}
            rejects |= {name: (z[:, : len(own)] >= own).any(axis=1) for name, own in bounds.items()}
            columns[f"{alpha:g}: {count} of size {size}"] = pd.DataFrame(rejects).mean()
    powers = pd.DataFrame(columns).map("{:.2f}".format)
    table(["Test", *powers], powers.itertuples())


if __name__ == "__main__":
    genotypes.run_parts(level, scan, power)
