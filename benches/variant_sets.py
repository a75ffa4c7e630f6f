"""`hcfast sets` on studies of real linkage, and on a simulated genome.

HCFAST_BASELINE may name the folder that holds another version's package, to time that too.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import genotypes
import numpy as np
import pandas as pd
import panels
from scipy import special
from timing import Row

# Each study has a file and a width of window. A third of the polygenic one's windows have signal.
POLYGENIC = "chr10/polygenic.tsv.gz", 1_000_000
NULL = "chr10/chr10.glm.logistic.hybrid.gz", 250_000
# The machine's speed drifts, so the commands take turns, and the best time of each counts.
ROUNDS = 2
SIGNIFICANT = 2.5e-6
CHROMOSOMES = 20
SETS_A_CHROMOSOME = 1000
CAUSAL_SHARE = 0.105

# Linux starts a child's peak memory at its parent's, so this small process stands between.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1e3)
"""


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float
    seconds: float


def cost(*arguments, package=None):
    """Runs `hcfast sets`, from the folder `package` if that is given."""
    command = [sys.executable, "-m", "hcfast", "sets", *map(str, arguments), "--seed", "1", "--tsv"]
    environment = os.environ | ({"PYTHONPATH": package} if package else {})
    start = time.perf_counter()
    used = subprocess.check_output([sys.executable, "-c", MEASURE, *command], env=environment)
    return Cost(*map(float, used.split()), time.perf_counter() - start)


def cpu_seconds(study, *variations):
    """The best time of a study under each variation, which is a statistic and a package."""
    name, window = study
    options = [genotypes.data_file(name), "--ld", genotypes.chromosome_10_prefix()]
    options += ["--window", window]
    times = [
        [cost(*options, "--stat", stat, package=folder).cpu_seconds for stat, folder in variations]
        for _ in range(ROUNDS)
    ]
    return np.min(times, axis=0)


def rows():
    if not genotypes.are_present():
        print("HCFAST_DATA names no genotypes, so their rows are left out", file=sys.stderr)
        return
    for name, study in (("polygenic", POLYGENIC), ("null", NULL)):
        variations = [("gbj", None), ("omnibus", None)]
        if baseline := os.environ.get("HCFAST_BASELINE"):
            variations.append(("gbj", baseline))
        gbj, omnibus, *other = cpu_seconds(study, *variations)
        for theirs in other:
            yield Row(f"The {name} study, CPU time", gbj, "the baseline", theirs)
        yield Row(f"The {name} study with `--stat omnibus`, CPU time", omnibus, "`gbj`", gbj)


def write_genome(prefix):
    """Writes a study whose sets have 10 to 5,000 variants, about 150 on average."""
    rng = np.random.default_rng(0)
    quantiles = special.ndtri((np.arange(SETS_A_CHROMOSOME) + 0.5) / SETS_A_CHROMOSOME)
    sizes = np.maximum(80 * np.exp(1.12 * quantiles), 10).astype(int)
    sizes[-1] = 5000
    signals, regions = {}, []
    for chromosome in range(1, CHROMOSOMES + 1):
        edges = np.r_[0, np.cumsum(rng.permutation(sizes))]
        for first, end in pairwise(edges):
            bounds = f"{first * panels.SPACING}\t{end * panels.SPACING}"
            regions.append(f"chr{chromosome}\t{bounds}\tset{len(regions)}\n")
            if rng.random() < CAUSAL_SHARE:
                signals[chromosome, (first + end) // 2] = 6 + rng.exponential(3)
    Path(f"{prefix}.regions.bed").write_text("".join(regions))
    panels.write_study(prefix, CHROMOSOMES * sizes.sum(), 500, CHROMOSOMES, signals)


def notes():
    with tempfile.TemporaryDirectory() as folder:
        prefix, output = Path(folder, "genome"), Path(folder, "results.tsv")
        write_genome(prefix)
        regions = f"{prefix}.regions.bed"
        used = cost(f"{prefix}.tsv", "--ld", prefix, "--regions", regions, "--out", output)
        found = pd.read_csv(output, sep="\t")
    yield (
        f"A simulated genome of {found['n'].sum():,} variants in {len(found):,} sets, "
        f"{np.mean(found['pvalue'] < SIGNIFICANT):.1%} of them below {SIGNIFICANT}, takes "
        f"{used.seconds:.0f} s, {used.cpu_seconds:.0f} s of CPU and {used.megabytes:.0f} MB."
    )
