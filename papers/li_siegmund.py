"""Li and Siegmund (2015), sections 2 and 3."""

import math

import hcfast
from hcfast.models import Mixture, NormalMixture
from scipy import stats

SIZES = (400, 400, 1000, 5000, 30_000, 1000)
# For each statistic, the paper's thresholds at each of SIZES, and their simulated levels.
LEVELS = {
    "hc": ((4.83, 10, 10, 10, 10, 31), (0.048, 0.01, 0.010, 0.010, 0.010, 0.0009)),
    "mhc": ((3.13, 3.91, 3.94, 3.98, 4.00, 4.97), (0.053, 0.010, 0.0101, 0.0098, 0.010, 0.0010)),
    "bj": ((2.90, 3.45, 3.50, 3.57, 3.63, 4.14), (0.048, 0.010, 0.0095, 0.0098, 0.0096, 0.0009)),
    "mbj": ((2.80, 3.35, 3.40, 3.48, 3.56, 4.04), (0.046, 0.0094, 0.0094, 0.0098, 0.0090, 0.0009)),
}
# Each entry has an index into SIZES and the thresholds, the mean shift, the share of signals, and
# the printed powers of HC, BJ, MHC and MBJ.
POWERS = [
    (0, 4.0, 0.01, (0.91, 0.87, 0.51, 0.88)),
    (0, 1.5, 0.1, (0.54, 0.76, 0.73, 0.79)),
    (2, 1.5, 0.08, (0.19, 0.82, 0.81, 0.81)),
    (2, 4.0, 0.005, (0.85, 0.81, 0.43, 0.83)),
    (5, 5.0, 0.002, (0.67, 0.60, 0.04, 0.62)),
    (5, 2.0, 0.05, (0.11, 0.79, 0.78, 0.80)),
    (3, 4.0, 0.001, (0.71, 0.65, 0.32, 0.66)),
    (3, 3.0, 0.003, (0.53, 0.62, 0.55, 0.63)),
    (3, 1.0, 0.08, (0.05, 0.81, 0.74, 0.78)),
    (4, 3.0, 0.001, (0.51, 0.66, 0.65, 0.68)),
    (4, 2.0, 0.005, (0.17, 0.68, 0.68, 0.69)),
]


def levels(study):
    """Table 1: levels, and the error of each approximation"""
    methods = ("li-siegmund", "darling-erdos", "ornstein-uhlenbeck")
    yield "stat", "n", "b", "exact", "simulated", *(f"{method} / exact" for method in methods)
    for stat, (thresholds, printed) in LEVELS.items():
        for n, b, theirs in zip(SIZES, thresholds, printed, strict=True):
            null = hcfast.null_distribution(stat, n)
            simulated = (null.rvs(study.runs(100_000), study.rng) >= b).mean()
            ratios = [
                hcfast.null_distribution(stat, n, method=method).sf(b) / null.sf(b)
                for method in methods
            ]
            yield (
                stat,
                n,
                b,
                f"{null.sf(b):.5g}",
                f"{simulated:.4f} [{theirs}]",
                *(f"{ratio:.3g}" for ratio in ratios),
            )


def exact_powers(study):
    """Section 3.1: power at level 0.01, n = 1,000"""
    yield "fraction", "shift", "hc", "mbj"
    for fraction, shift, printed in ((0.02, 2.5, (0.68, 0.90)), (0.005, 4, (0.89, 0.87))):
        powers = [
            hcfast.null_distribution(stat, 1000).power(NormalMixture(fraction, shift), 0.01)
            for stat in ("hc", "mbj")
        ]
        yield (
            fraction,
            shift,
            *(f"{ours:.6f} [{theirs:.2f}]" for ours, theirs in zip(powers, printed, strict=True)),
        )


def powers(study):
    """Table 2: exact power, then simulated, with two-sided p-values and random shifts"""
    names, spread = ("hc", "bj", "mhc", "mbj"), 0.1
    yield "n", "shift", "fraction", *names
    for row, shift, fraction, printed in POWERS:
        # A normal shift only widens the signals' law, so this model has an exact power.
        wider = Mixture(fraction, stats.norm(), stats.norm(shift, math.hypot(1, spread)), 2)
        random, cells = NormalMixture(fraction, stats.norm(shift, spread), 2), []
        simulate = {"method": "monte-carlo", "replicates": study.runs(10_000), "rng": study.rng}
        for stat, theirs in zip(names, printed, strict=True):
            null, b = hcfast.null_distribution(stat, SIZES[row]), LEVELS[stat][0][row]
            exact = null.power(wider, threshold=b)
            simulated = null.power(random, threshold=b, **simulate)
            cells.append(f"{exact:.3f}, {simulated:.3f} [{theirs:.2f}]")
        yield SIZES[row], shift, fraction, *cells


TABLES = [levels, exact_powers, powers]
