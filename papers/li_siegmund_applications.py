"""Li and Siegmund (2015), section 4."""

import math

import hcfast
import numpy as np
from hcfast.models import NormalMixture
from scipy.stats import binom

SHIFTS = (1.0, 1.5, 2.0, 2.5, 3.0)
# Each line has n and the share of false nulls, then four numbers for each of SHIFTS: the chances
# that the bound of HC is higher and that it is lower, and the errors of the two bounds.
BOUNDS = """
400 0.1  .36 .28 .93 .94  .43 .55 .79 .89  .29 .71 .61 .61  .26 .74 .46 .45  .37 .63 .33 .32
400 0.2  .59 .40 .80 .83  .40 .60 .60 .62  .17 .83 .44 .44  .06 .94 .32 .31  .03 .97 .23 .21
400 0.3  .74 .26 .69 .73  .45 .55 .50 .51  .14 .86 .36 .35  .03 .97 .26 .24  .00 .99 .18 .16
400 0.4  .82 .18 .62 .66  .42 .58 .43 .44  .09 .91 .31 .29  .02 .99 .22 .19  .00 .99 .15 .13
400 0.5  .84 .16 .57 .61  .34 .66 .39 .39  .04 .96 .27 .25  .00 1.0 .19 .16  .00 1.0 .14 .11
800 0.2  .70 .30 .71 .75  .49 .51 .51 .53  .20 .80 .37 .37  .06 .94 .27 .25  .02 .98 .19 .17
1200 0.2  .81 .19 .66 .71  .60 .40 .47 .49  .25 .75 .33 .33  .07 .93 .24 .22  .03 .97 .17 .15
"""
N, T, L = 674, 40_929, 20
# Each statistic's k0, and its simulated and its calculated thresholds at 0.05 and 0.01.
THRESHOLDS = {
    "hc": (4, (20.0, 24.1), (21.5, 26.0)),
    "mhc": (1, (9.3, 9.84), (9.1, 9.79)),
    "mbj": (1, (5.98, 6.29), (5.98, 6.24)),
}
SYZ = {0.005: 25.3, 0.2: 179.2}
LENGTHS = np.repeat([3, 4, 7, 10], [75, 50, 25, 5])
SCAN_POWERS = {
    (1, 0.05): (0.11, 0.16, 0.17),
    (1, 0.06): (0.14, 0.21, 0.22),
    (1, 0.07): (0.17, 0.25, 0.27),
    (1, 0.08): (0.19, 0.29, 0.34),
    (1, 0.09): (0.21, 0.35, 0.42),
    (1.5, 0.01): (0.12, 0.03, 0.12),
    (1.5, 0.02): (0.26, 0.19, 0.28),
    (1.5, 0.03): (0.39, 0.39, 0.47),
    (1.5, 0.04): (0.53, 0.60, 0.67),
    (2, 0.01): (0.41, 0.10, 0.42),
    (2, 0.02): (0.79, 0.55, 0.81),
}
MARGINAL_POWERS = {
    (5.0, 0.005): (0.62, 0.52),
    (4.0, 0.01): (0.62, 0.47),
    (2.5, 0.05): (0.77, 0.53),
    (2.0, 0.10): (0.75, 0.56),
    (1.5, 0.2): (0.95, 0.75),
    (1.0, 0.4): (0.75, 0.56),
    (0.9, 0.5): (0.79, 0.62),
}
KNOWN = {"mean": 0, "sd": 1}


def bounds(study, n, share, shift):
    found = []
    for _ in range(10):
        z = study.rng.standard_normal((study.runs(10_000), n))
        z[:, : round(n * share)] += shift
        found.append(
            [
                hcfast.proportion_lower_bound(z, stat=stat, scale="z", axis=1).proportion
                for stat in ("mhc", "mbj")
            ]
        )
    return np.hstack(found)


def proportions(study):
    """Tables 3 and 4: 95% lower bounds on the share of false nulls, by mhc and mbj"""
    yield (
        "n",
        "share",
        "shift",
        "mhc higher",
        "mhc lower",
        "error of mhc",
        "error of mbj",
        "coverage",
    )
    for line in BOUNDS.strip().splitlines():
        setting, *printed = line.split("  ")
        n, share = int(setting.split()[0]), float(setting.split()[1])
        for shift, theirs in zip(SHIFTS, printed, strict=True):
            hc, bj = both = bounds(study, n, share, shift)
            ours = (
                np.mean(hc > bj),
                np.mean(hc < bj),
                *np.sqrt(np.mean((both / share - 1) ** 2, axis=1)),
            )
            cells = (f"{a:.2f} [{float(b):.2f}]" for a, b in zip(ours, theirs.split(), strict=True))
            yield n, share, shift, *cells, "{:.3f}, {:.3f}".format(*np.mean(both <= share, axis=1))
    for share, shift in ((0, 0), (0.1, 30), (0.5, 30)):
        coverage = np.mean(bounds(study, 400, share, shift) <= share + 1e-12, axis=1)
        yield 400, share, shift, "", "", "", "", "{:.3f}, {:.3f}".format(*coverage)


def null_maxima(study):
    """Returns each statistic's maximum in one null scan, or 0 if it is far below its threshold."""
    data = study.rng.standard_normal((N, T), np.float32)
    scans = (
        hcfast.scan(data, L, stat, threshold=0.7 * min(simulated), k0=k0, **KNOWN)
        for stat, (k0, simulated, _) in THRESHOLDS.items()
    )
    return [found.statistic.max(initial=0) for found in scans]


def scan_thresholds(study):
    """Section 4.2: thresholds for 674 sequences of 40,929, with intervals up to 20"""
    yield "stat", "level", "Bonferroni", "simulated", "its 95% interval"
    blank, runs = np.zeros((N, T), np.float32), study.runs(900)
    maxima = np.sort([null_maxima(study) for _ in range(runs)], axis=0).T
    for (stat, (k0, simulated, calculated)), draws in zip(THRESHOLDS.items(), maxima, strict=True):
        padded = np.concatenate([[0], draws, [np.inf]])
        for alpha, theirs, printed in zip((0.05, 0.01), simulated, calculated, strict=True):
            exact = hcfast.scan(blank, L, stat, alpha=alpha, k0=k0, **KNOWN).threshold
            low, high = map(int, binom.interval(0.95, runs, 1 - alpha))
            yield (
                stat,
                alpha,
                f"{exact:.3f} [{printed}]",
                f"{np.quantile(draws, 1 - alpha):.2f} [{theirs}]",
                f"{padded[low]:.2f} to {padded[high + 1]:.2f}",
            )
    for p0, printed in SYZ.items():
        found = hcfast.scan(blank, L, "syz", alpha=0.025, p0=p0, **KNOWN)
        yield f"syz, p0 = {p0}", 0.025, f"{found.threshold:.2f} [{printed}]", "", ""


def scan_powers(study):
    """Table 5: the share of intervals found: by the scan, then exactly at the true interval"""
    yield "shift", "fraction", *THRESHOLDS
    starts = 2 * L * np.arange(len(LENGTHS)) + L
    for (shift, fraction), printed in SCAN_POWERS.items():
        found = np.zeros(len(THRESHOLDS))
        for _ in range(study.runs(10)):
            # Null stretches between the intervals affect only the threshold, which is given.
            data = study.rng.standard_normal((N, starts[-1] + 2 * L))
            for start, length in zip(starts, LENGTHS, strict=True):
                data[study.rng.random(N) < fraction, start : start + length] += shift
            for i, (stat, (k0, (b, _), _)) in enumerate(THRESHOLDS.items()):
                hits = hcfast.scan(data, L, stat, threshold=b, k0=k0, **KNOWN)
                found[i] += (
                    ((hits.start[:, None] < starts + LENGTHS) & (starts < hits.stop[:, None]))
                    .any(axis=0)
                    .mean()
                )
        cells = []
        for (stat, (k0, (b, _), _)), total, theirs in zip(
            THRESHOLDS.items(), found, printed, strict=True
        ):
            null = hcfast.null_distribution(stat, N, k0=k0)
            alone = {
                m: null.power(NormalMixture(fraction, shift * math.sqrt(m), 2), threshold=b)
                for m in set(LENGTHS)
            }
            exact = np.mean([alone[m] for m in LENGTHS])
            cells.append(f"{total / study.runs(10):.2f}, {exact:.2f} [{theirs:.2f}]")
        yield shift, fraction, *cells


def marginal_powers(study):
    """Table 6: power at the true interval: syz simulated, mbj and bj exact"""
    yield "shift", "fraction", "syz", "mbj", "bj"
    for (shift, fraction), (syz, mbj) in MARGINAL_POWERS.items():
        model, runs = NormalMixture(fraction, shift, 2), study.runs(10_000)
        data = model.sample(N * runs, study.rng).reshape(N, runs)
        hits = [
            hcfast.scan(data, 1, "syz", threshold=b, p0=p0, **KNOWN).start for p0, b in SYZ.items()
        ]
        exact = [
            hcfast.null_distribution(stat, N).power(model, 0.05 / (T * L)) for stat in ("mbj", "bj")
        ]
        yield (
            shift,
            fraction,
            f"{len(np.union1d(*hits)) / runs:.2f} [{syz}]",
            f"{exact[0]:.2f} [{mbj}]",
            f"{exact[1]:.2f}",
        )


TABLES = [proportions, scan_thresholds, scan_powers, marginal_powers]
