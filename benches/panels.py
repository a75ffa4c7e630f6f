"""Simulated panels and summary statistics. As a script, it writes the small one in examples/.

Each haplotype thresholds a normal autoregression along the chromosome, so that neighbouring
variants are in linkage.
"""

from pathlib import Path

import numpy as np
from scipy import signal, special

SPACING = 5000
# The correlation of neighbours before thresholding.
NEIGHBOURS = 0.95
# A causal variant moves the scores of this many variants on each side. Beyond them, correlations
# in a small panel are chance alone.
REACH = 200
# What PLINK writes for 0, 1 and 2 copies of the first allele.
CODES = np.array([3, 2, 0], np.uint8)


def genotypes(rng, variants, people):
    """Variants by people."""
    noise = rng.standard_normal((2 * people, variants), np.float32)
    noise[:, 1:] *= np.sqrt(1 - NEIGHBOURS**2)
    latent = signal.lfilter([1], [1, -NEIGHBOURS], noise)
    alleles = latent < special.ndtri(rng.uniform(0.1, 0.5, variants))
    return (alleles[:people].astype(np.int8) + alleles[people:]).T


def packed(calls):
    codes = np.pad(CODES[calls], ((0, 0), (0, -calls.shape[1] % 4))).reshape(len(calls), -1, 4)
    return (codes << np.array([0, 2, 4, 6], np.uint8)).sum(axis=2, dtype=np.uint8).tobytes()


def write_study(prefix, variants, people, chromosomes, signals=None, seed=0):
    """PLINK's three files, and PREFIX.tsv with p-values of scores that have the panel's linkage.

    `signals` maps a chromosome and a variant's index in it to that variant's expected score.
    """
    rng = np.random.default_rng(seed)
    Path(f"{prefix}.fam").write_text("".join(f"p{i} p{i} 0 0 0 -9\n" for i in range(people)))
    each = variants // chromosomes
    with (
        open(f"{prefix}.bed", "wb") as bed,
        open(f"{prefix}.bim", "w") as bim,
        open(f"{prefix}.tsv", "w") as results,
    ):
        bed.write(b"\x6c\x1b\x01")
        results.write("CHR\tPOS\tID\tP\n")
        for chromosome in range(1, chromosomes + 1):
            calls = genotypes(rng, each, people)
            bed.write(packed(calls))
            data = calls - calls.mean(axis=1, keepdims=True)
            data /= np.linalg.norm(data, axis=1, keepdims=True)
            scores = data @ rng.standard_normal(people)
            for (where, index), score in (signals or {}).items():
                if where == chromosome:
                    near = slice(max(index - REACH, 0), index + REACH)
                    scores[near] += score * data[near] @ data[index]
            for index, p in enumerate(special.erfc(np.abs(scores) / np.sqrt(2)).tolist()):
                name, position = f"v{(chromosome - 1) * each + index + 1}", SPACING * (index + 1)
                bim.write(f"{chromosome}\t{name}\t0\t{position}\tA\tG\n")
                results.write(f"{chromosome}\t{position}\t{name}\t{p:.4g}\n")


if __name__ == "__main__":
    folder = Path(__file__).parent.parent / "examples"
    write_study(folder / "study", 200, people=300, chromosomes=2, signals={(1, 62): 8})
    genes = [(1, 10, 40), (1, 50, 75), (1, 80, 100), (2, 5, 45), (2, 60, 90)]
    lines = (
        f"chr{chromosome}\t{SPACING * first}\t{SPACING * last}\tGENE{number}\n"
        for number, (chromosome, first, last) in enumerate(genes, 1)
    )
    (folder / "genes.bed").write_text("".join(lines))
