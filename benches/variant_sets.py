"""`hcfast sets` on real windows, beside GBJ and a loop in Python, and on a genome of its own.

HCFAST_BASELINE may name the folder of another version's package, for the loop to use.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import genotypes
import numpy as np
import pandas as pd
import panels
from rscript import has_r_package, r_output
from timing import Row, in_turn

SUMSTATS = "chr10/chr10.glm.logistic.hybrid.gz"
WINDOW = 250_000
# GBJ is timed on one window in this many, taken in order of size.
GBJ_STRIDE = 18

# These two print the seconds that their tests take, apart from reading and starting up.
LOOP = """
import pickle, sys, time, hcfast, numpy as np
windows = pickle.load(open(sys.argv[1], "rb"))
start = time.perf_counter()
for z, R in windows:
    hcfast.global_test(z, "bj", scale="abs_z", correlation=R, rng=0)
print(time.perf_counter() - start)
"""
GBJ = """
suppressMessages(library(GBJ))
files <- list.files("{folder}", full.names = TRUE)
sets <- lapply(files, function(f) unname(as.matrix(read.table(f))))
cat(system.time(for (given in sets) GBJ(given[1, ], given[-1, ]))[["elapsed"]])
"""


def command(*arguments):
    return [sys.executable, "-m", "hcfast", "sets", *map(str, arguments), "--seed", "1", "--tsv"]


def windows():
    """The scores and the correlation matrix of each."""
    calls = genotypes.chromosome_10()
    results = pd.read_csv(genotypes.data_file(SUMSTATS), sep="\t").dropna(subset="P")
    found = []
    for _, rows in results.groupby((results["POS"] - 1) // WINDOW):
        matrix = np.atleast_2d(np.corrcoef(calls[:, rows.index], rowvar=False))
        found.append((rows["Z_STAT"].to_numpy(), matrix))
    return found


def loop_seconds(sets):
    environment = os.environ | {"PYTHONPATH": os.environ.get("HCFAST_BASELINE", "")}
    with tempfile.TemporaryDirectory() as folder:
        pd.to_pickle(sets, path := Path(folder, "windows"))
        return float(subprocess.check_output([sys.executable, "-c", LOOP, path], env=environment))


def gbj_seconds(sets):
    """For all the sets, from an even sample of them."""
    sample = sorted(sets, key=lambda one: len(one[0]))[GBJ_STRIDE // 2 :: GBJ_STRIDE]
    with tempfile.TemporaryDirectory() as folder:
        for index, (z, matrix) in enumerate(sample):
            np.savetxt(Path(folder, str(index)), np.vstack([z, matrix]))
        return float(r_output(GBJ.format(folder=folder))) * len(sets) / len(sample), len(sample)


def measured(arguments):
    """The seconds and the peak megabytes of a command."""
    start = time.perf_counter()
    # Linux starts a child's peak at its parent's, so a small process stands between.
    script = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
    script += "capture_output=True); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    kilobytes = int(subprocess.check_output([sys.executable, "-c", script, *arguments]))
    return time.perf_counter() - start, kilobytes / 1e3


def simulated(variants, sets):
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "panel")
        panels.write_study(prefix, variants, people=500, chromosomes=20 if sets > 1 else 1)
        width = variants // sets * panels.SPACING
        return measured(command(f"{prefix}.tsv", "--ld", prefix, "--window", width))


def rows():
    if not genotypes.are_present():
        print("HCFAST_DATA names no genotypes, so their rows are left out", file=sys.stderr)
        return
    sets = windows()
    sumstats, panel = genotypes.data_file(SUMSTATS), genotypes.chromosome_10_prefix()
    whole = command(sumstats, "--ld", panel, "--window", WINDOW, "--stat", "gbj")
    work = f"`hcfast sets`, {len(sets)} windows"

    def ours():
        """It is timed next to each peer, since the machine's speed drifts."""
        return in_turn(partial(subprocess.run, whole, check=True, capture_output=True))[0]

    yield Row(work, ours(), "a loop over `global_test`", loop_seconds(sets))
    if has_r_package("GBJ"):
        theirs, sampled = gbj_seconds(sets)
        yield Row(work, ours(), f"`GBJ()`, from {sampled} of them", theirs)


def notes():
    for variants, sets in ((10**5, 2000), (10**6, 20_000), (10**4, 1)):
        seconds, megabytes = simulated(variants, sets)
        work = f"`hcfast sets` on {variants:,} simulated variants in {sets:,} sets"
        yield f"{work} takes {seconds:.1f} s and {megabytes:.0f} MB."
