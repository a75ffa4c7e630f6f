"""Compares pairs of alleles, whatever their order and their strand.

Swapping two alleles changes the signs of a score and of its correlations, and a two-sided test is
affected by neither. So alleles only tell apart the variants that share a name or a place.
"""

import re

import numpy as np

from .._base.arguments import Integers, Mask
from .._io.contents import Groups

# Each pair of alleles gets a code. A pair that is not spelt out in bases is unknown, and fits any
# other. One that is written as I and D, or with a dash, fits any insertion or deletion. The codes
# of other pairs are even for a substitution, and odd for an insertion or a deletion.
UNKNOWN = 0
SOME_INDEL = 1
_INDEL_MARKS = {"I", "D", "-"}
_BASES = re.compile("[ACGT]+")
_COMPLEMENTS = str.maketrans("ACGT", "TGCA")


class AlleleCodes:
    """Gives pairs of alleles their codes, which can be compared between files."""

    def __init__(self) -> None:
        self._number_of: dict[str, int] = {}

    def __call__(self, first: Groups, second: Groups) -> Integers:
        """The code of each row's pair."""
        count = len(second.labels)
        pairs = first.codes.astype(np.int64) * count + second.codes
        if len(first.labels) * count <= len(pairs):
            # With so few alleles, counting the pairs is much quicker than sorting them.
            occurs = np.bincount(pairs) > 0
            distinct, places = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[pairs]
        else:
            distinct, places = np.unique(pairs, return_inverse=True)
        alleles = (divmod(pair, count) for pair in distinct.tolist())
        codes = [self.of_pair(first.labels[a], second.labels[b]) for a, b in alleles]
        return np.asarray(np.array(codes, np.int32)[places])

    def of_pair(self, first: str, second: str) -> int:
        first, second = first.upper(), second.upper()
        if first == second:
            return UNKNOWN
        if not (_BASES.fullmatch(first) and _BASES.fullmatch(second)):
            return SOME_INDEL if _INDEL_MARKS & {first, second} else UNKNOWN
        # A site with several alleles may pad them all with the bases that follow.
        while min(len(first), len(second)) > 1 and first[-1] == second[-1]:
            first, second = first[:-1], second[:-1]
        other_strand = [allele.translate(_COMPLEMENTS)[::-1] for allele in (first, second)]
        name = "/".join(min(sorted((first, second)), sorted(other_strand)))
        number = self._number_of.setdefault(name, len(self._number_of) + 1)
        return 2 * number + (len(first) != len(second))


def fit(ours: Integers, theirs: Integers) -> Mask:
    """Whether the codes could be those of one variant."""
    least = np.minimum(ours, theirs)
    are_indels = (least == SOME_INDEL) & (ours & theirs & 1 == 1)
    return np.asarray((ours == theirs) | (least == UNKNOWN) | are_indels)
