"""Real genotypes, from the folder that HCFAST_DATA names. docs/contributing.md lists the files."""

import os
import sys
from pathlib import Path

import numpy as np

# What each pair of bits in a PLINK file stands for.
PLINK_CALLS = np.array([2, np.nan, 1, 0])


class MissingDataError(Exception):
    """A benchmark needs a file that is not distributed with hcfast."""


def data_file(name):
    folder = os.environ.get("HCFAST_DATA")
    if not folder or not (Path(folder) / name).exists():
        raise MissingDataError(f"HCFAST_DATA names no folder that holds {name}")
    return Path(folder) / name


def are_present():
    try:
        data_file("hapmap_ceu.csv.gz")
    except MissingDataError:
        return False
    return True


def run_parts(*functions):
    """Runs the functions that the command line names, or all. One that lacks data is skipped."""
    parts = {part.__name__: part for part in functions}
    for name in sys.argv[1:] or parts:
        try:
            parts[name]()
        except MissingDataError as error:
            print(f"{name} is skipped: {error}", file=sys.stderr)


def chromosome_10_prefix():
    return data_file("chr10/chr10.bed").with_suffix("")


def filled(calls):
    """With each missing call set to its variant's mean."""
    return np.where(np.isnan(calls), np.nanmean(calls, axis=0), calls)


def from_table(name):
    """People by variants."""
    return filled(np.genfromtxt(data_file(name), delimiter=",", skip_header=1))


def hapmap_window():
    return from_table("hapmap_ceu.csv.gz")[:, 100:200]


def chromosome_10():
    """People by variants."""
    people = len(data_file("chr10/chr10.fam").read_text().splitlines())
    variants = len(data_file("chr10/chr10.bim").read_text().splitlines())
    packed = np.fromfile(data_file("chr10/chr10.bed"), np.uint8, offset=3).reshape(variants, -1, 1)
    pairs = (packed >> np.array([0, 2, 4, 6], np.uint8)) & 3
    return filled(PLINK_CALLS[pairs.reshape(variants, -1)[:, :people]].T)


def standardised(genotypes):
    """Columns whose products are their correlations, so that normals times them are null scores."""
    centred = genotypes - genotypes.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)
