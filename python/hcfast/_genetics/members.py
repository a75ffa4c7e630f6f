"""Finds which of the matched variants belong to each set."""

from typing import NamedTuple

import numpy as np

from .._base.arguments import Integers
from .._io.messages import Note, ReadError
from .chromosomes import MAX_POSITION, chromosome_indices, loci_of, other_chromosomes
from .regions import Region

# PLINK gives this chromosome to variants whose locus is unknown.
UNPLACED = "0"


class Spans(NamedTuple):
    """Set i holds the matched variants from ``first[i]`` up to ``stop[i]``."""

    regions: list[Region]
    first: Integers
    stop: Integers


def of_windows(loci: Integers, chromosome_names: list[str], width: int) -> Spans:
    """The windows that hold a variant, among those of the bases 1 to `width`, and so on."""
    chromosomes, positions = np.divmod(loci, MAX_POSITION + 1)
    is_placed = (positions > 0) & (np.array(chromosome_names) != UNPLACED)[chromosomes]
    starts = positions - (positions - 1) % width
    windows = np.unique(loci_of(chromosomes, starts)[is_placed])
    regions = []
    for window in windows.tolist():
        chromosome, start = divmod(window, MAX_POSITION + 1)
        name, end = chromosome_names[chromosome], start + width - 1
        regions.append(Region(f"{name}:{start}-{end}", name, start, end))
    if not regions:
        raise ReadError("no matched variant has a place in it, so there are no windows")
    return _spans(loci, chromosome_names, regions)


def of_regions(
    loci: Integers, chromosome_names: list[str], regions: list[Region], flank: int
) -> Spans:
    widened = [
        region._replace(start=max(region.start - flank, 1), end=region.end + flank)
        for region in regions
    ]
    named = list(dict.fromkeys(region.chromosome for region in regions))
    if (chromosome_indices(chromosome_names, named) < 0).all():
        raise ReadError(other_chromosomes(named, chromosome_names))
    return _spans(loci, chromosome_names, widened)


def repeated_labels(regions: list[Region]) -> list[Note]:
    seen = set()
    for region in regions:
        if region.label in seen:
            return [
                Note(f"several regions are named {region.label!r}, and each is a set of its own")
            ]
        seen.add(region.label)
    return []


def _spans(loci: Integers, chromosome_names: list[str], regions: list[Region]) -> Spans:
    _, names, starts, ends = zip(*regions, strict=True)
    chromosomes = chromosome_indices(chromosome_names, list(names))
    first = np.searchsorted(loci, loci_of(chromosomes, np.array(starts)), side="left")
    stop = np.searchsorted(loci, loci_of(chromosomes, np.array(ends)), side="right")
    return Spans(regions, first, np.maximum(first, stop))
