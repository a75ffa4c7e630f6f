"""Generalised Berk–Jones on real linkage, beside the R package GBJ."""

import math
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import genotypes
import hcfast
import numpy as np
from rscript import has_r_package, r_seconds
from scipy.optimize import brentq
from timing import Row, seconds

# The time of splitting varies with the seed, so the mean over this many is taken.
SEEDS = 5
# Prints by how many kilobytes a test raises the peak memory of a new process.
MEMORY = """
import sys, hcfast, numpy as np, scipy.special
def kilobytes(field):
    return int(open("/proc/self/status").read().split(field)[1].split()[0])
X, z = (np.load(path) for path in sys.argv[1:])
def test(X, z):
    correlation = hcfast.DataCorrelation(X)
    hcfast.global_test(z, "gbj", scale="abs_z", correlation=correlation, rtol=0.1, rng=0)
test(X[:, :5], z[:5])
before = kilobytes("VmRSS:")
open("/proc/self/clear_refs", "w").write("5")
test(X, z)
print(kilobytes("VmHWM:") - before)
"""


def scores_at(data, pvalue):
    """Null scores, plus as much of an effect at three variants as gives this p-value."""
    root, correlation = genotypes.standardised(data), hcfast.DataCorrelation(data)
    tests = root.shape[1]
    noise = 0.7 * np.random.default_rng(0).normal(size=len(root)) @ root
    effect = root[:, [tests // 5, tests // 2, 4 * tests // 5]].sum(axis=1) @ root
    null = hcfast.null_distribution("gbj", tests, correlation=correlation, sides=2, rtol=0.2, rng=0)
    critical = null.isf(pvalue)

    def excess(size):
        z = noise + size * effect
        return hcfast.statistic(z, "gbj", scale="abs_z", correlation=correlation) - critical

    return noise + brentq(excess, 0, 100) * effect


def scores_with_lead(data, lead):
    """Null scores, plus an effect of this size at the 50th variant."""
    root = genotypes.standardised(data)
    return (np.random.default_rng(0).normal(size=len(root)) + lead * root[:, 49]) @ root


def mean_seconds(z, correlation):
    test = partial(hcfast.global_test, z, "gbj", scale="abs_z", correlation=correlation, rtol=0.1)
    return np.mean([seconds(partial(test, rng=seed), budget=0.1) for seed in range(SEEDS)])


def gbj_seconds(z, matrix):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "set.txt")
        np.savetxt(path, np.vstack([z, matrix]))
        setup = f'given <- unname(as.matrix(read.table("{path}")))'
        return r_seconds("GBJ", "stopifnot(GBJ(given[1, ], given[-1, ])$err_code == 0)", setup)


def peak_bytes(data, z):
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("X.npy", "z.npy")]
        np.save(paths[0], data)
        np.save(paths[1], z)
        return 1024 * int(subprocess.check_output([sys.executable, "-c", MEMORY, *paths]))


def growing_sets():
    """100 and 1,000 neighbouring variants, in as many people as the HapMap window has."""
    panel = genotypes.chromosome_10()[:90]
    panel = panel[:, np.ptp(panel, axis=0) > 0]
    return panel[:, :100], panel[:, :1000]


def rows():
    if not genotypes.are_present():
        print("HCFAST_DATA names no genotypes, so their rows are left out", file=sys.stderr)
        return
    data = genotypes.hapmap_window()
    matrix = np.corrcoef(data, rowvar=False)
    scores = {pvalue: scores_at(data, pvalue) for pvalue in (0.1, 1e-8, 1e-10, 1e-100)}
    ours = {pvalue: mean_seconds(z, matrix) for pvalue, z in scores.items()}
    if has_r_package("GBJ"):
        theirs = {pvalue: gbj_seconds(scores[pvalue], matrix) for pvalue in (0.1, 1e-8)}
        yield Row("gbj, 100 variants, p = 0.1", ours[0.1], "`GBJ()`", theirs[0.1])
        yield Row("the same, p = 1e-8", ours[1e-8], "`GBJ()`", theirs[1e-8])
        # At 1e-10 the package gives up at once, and returns another test.
        yield Row("the same, p = 1e-10", ours[1e-10], "`GBJ()` at 1e-8", theirs[1e-8])
    else:
        print("R or its package GBJ is absent, so those rows are left out", file=sys.stderr)
    yield Row("the same, p = 1e-100", ours[1e-100], "p = 1e-10", ours[1e-10])
    for pvalue in (0.1, 1e-10):
        few, many = (
            mean_seconds(scores_at(part, pvalue), hcfast.DataCorrelation(part))
            for part in growing_sets()
        )
        yield Row(f"gbj, 1,000 variants, p = {pvalue:g}", many, "100 variants", few)
    few, many = (
        mean_seconds(scores_with_lead(part, 40), hcfast.DataCorrelation(part))
        for part in growing_sets()
    )
    yield Row("gbj, 1,000 variants with a lead of z = 40", many, "100 variants", few)


def notes():
    if not genotypes.are_present():
        return
    few, many = (peak_bytes(part, scores_at(part, 1e-10)) / 1e6 for part in growing_sets())
    yield f"At p = 1e-10, 100 variants add {few:.1f} MB to peak memory, and 1,000 add {many:.1f}."
    rng = np.random.default_rng(0)
    data = rng.normal(size=(100, 20_000))
    peak = peak_bytes(data, rng.normal(size=100) @ data / math.sqrt(100))
    yield f"A set of 20,000 tests from 100 samples adds {peak / data.nbytes:.1f} times its data."
