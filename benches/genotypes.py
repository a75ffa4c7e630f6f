"""Real genotypes, from the folder that HCFAST_DATA names. docs/contributing.md lists the files."""

import os
from pathlib import Path

import numpy as np

FOLDER = Path(os.environ.get("HCFAST_DATA", "."))
# What each pair of bits in a PLINK file stands for.
PLINK_CALLS = np.array([2, np.nan, 1, 0])


def are_present():
    return (FOLDER / "hapmap_ceu.csv.gz").exists()


def filled(calls):
    """With each missing call set to its variant's mean."""
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


def from_table(name):
    """People by variants."""
    return filled(np.genfromtxt(FOLDER / name, delimiter=",", skip_header=1))


def hapmap_window():
    return from_table("hapmap_ceu.csv.gz")[:, 100:200]


def chromosome_10():
    """People by variants."""
    people = len((FOLDER / "chr10/chr10.fam").read_text().splitlines())
    variants = len((FOLDER / "chr10/chr10.bim").read_text().splitlines())
    packed = np.fromfile(FOLDER / "chr10/chr10.bed", np.uint8, offset=3).reshape(variants, -1, 1)
    pairs = (packed >> np.array([0, 2, 4, 6], np.uint8)) & 3
    return filled(PLINK_CALLS[pairs.reshape(variants, -1)[:, :people]].T)


def standardised(genotypes):
    """Columns whose products are their correlations, so that normals times them are null scores."""
    centred = genotypes - genotypes.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)
