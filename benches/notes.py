"""How often the reader doubts valid p-values, how often it sees faulty ones, and the level of a
test after genomic control. It prints the tables of docs/files.md.

    python benches/notes.py
"""

import hcfast
import numpy as np
from hcfast._base.inflation import control_divisor, factor
from hcfast._base.scales import Scale
from hcfast._io.detect.suspect_values import warning_about
from scipy import special, stats

rng = np.random.default_rng(0)


def two_sided(z):
    return special.erfc(np.abs(z) / np.sqrt(2))


def sparse_signals(n):
    z = rng.normal(size=n)
    z[: round(n**0.4)] += 3
    return two_sided(z)


# Each kind of input has its sizes, with the number of samples of each.
MANY = {10: 20_000, 1000: 20_000, 10**5: 2000}
KINDS = {
    "Uniform": (rng.random, MANY),
    "Rounded to two decimals": (lambda n: rng.random(n).round(2), MANY),
    "From 99 permutations": (lambda n: np.ceil(100 * rng.random(n)) / 100, MANY),
    "With n^0.4 signals of z = 3": (sparse_signals, {1000: 20_000, 10**5: 1000}),
    "Only those below 0.05": (lambda n: rng.random(n) / 20, {10: 1000, 1000: 1000}),
    "Adjusted by Benjamini and Hochberg": (
        lambda n: stats.false_discovery_control(sparse_signals(n)),
        {100: 1000, 10**4: 1000},
    ),
    "Inflated by 1.02": (
        lambda n: two_sided(np.sqrt(1.02) * rng.normal(size=n)),
        {10**5: 200, 10**6: 50},
    ),
}


def is_doubted(p):
    return warning_about(p, Scale.P, factor(p, Scale.P), has_n=False) is not None


def share_with_notes():
    print("| P-values | Notes |\n|---|---|")
    for kind, (draw, sizes) in KINDS.items():
        counts = [
            f"{sum(is_doubted(draw(n)) for _ in range(samples)):,} of {samples:,} at n = {n:,}"
            for n, samples in sizes.items()
        ]
        print(f"| {kind} | {'; '.join(counts)} |", flush=True)


def level_after_control(true=1.5, samples=50_000, batch=5000):
    print("\n| Tests | Statistic | At 0.05 | At 0.001 |\n|---|---|---|---|")
    for n in (200, 2000):
        found = {"hc": [], "bj": []}
        for _ in range(samples // batch):
            z = np.sqrt(true) * rng.normal(size=(batch, n))
            z /= np.sqrt([[control_divisor(factor(row, Scale.ABS_Z), n)] for row in z])
            for stat, pvalues in found.items():
                pvalues.append(hcfast.global_test(z, stat, scale="abs_z", axis=1).pvalue)
        for stat, pvalues in found.items():
            shares = [np.mean(np.concatenate(pvalues) <= alpha) for alpha in (0.05, 0.001)]
            print(f'| {n:,} | `"{stat}"` | {shares[0]:.3f} | {shares[1]:.4f} |')


if __name__ == "__main__":
    share_with_notes()
    level_after_control()
