"""The names of chromosomes, which programs write in several ways, and loci on them."""

import re

import numpy as np

from .._base.arguments import Integers
from .._io.table import listed

# No position is further from 0 than this. PLINK gives an excluded variant a negative position.
MAX_POSITION = 2**40 - 1
# PLINK numbers the human chromosomes that have letters. Another species may have a true 23, so
# these are tried only where the name itself is not found.
_ALIASES = {
    "23": "X",
    "24": "Y",
    "25": "XY",
    "26": "MT",
    "X": "23",
    "Y": "24",
    "XY": "25",
    "MT": "26",
}
_USUAL = re.compile(r"\d{1,2}|[XYZW]|XY|MT")


def standard_name(name: str) -> str:
    """A chromosome's name in capitals, without "chr" or leading zeros."""
    bare = re.sub(r"^CHR(OM(OSOME)?)?_?|\.0$", "", name.strip().upper())
    bare = re.sub(r"^0+(?=\d)", "", bare)
    return "MT" if bare == "M" else bare


def is_usual(name: str) -> bool:
    """Whether a name is a usual one for a chromosome, and so not that of a gene or a scaffold."""
    return bool(_USUAL.fullmatch(standard_name(name)))


def chromosome_indices(known: list[str], names: list[str]) -> Integers:
    """The index of each chromosome among the standard names `known`, or -1 if it is not there."""
    index_of = {name: i for i, name in enumerate(known)}

    def index(name: str) -> int:
        return index_of.get(name, index_of.get(_ALIASES.get(name, ""), -1))

    return np.array([index(standard_name(name)) for name in names], np.int64)


def loci_of(chromosomes: Integers, positions: Integers) -> Integers:
    """Encodes each locus as one integer, which sorts by chromosome and then by position.

    An unknown position counts as 0.
    """
    return chromosomes * (MAX_POSITION + 1) + np.clip(positions, 0, MAX_POSITION)


def other_chromosomes(names: list[str], known: list[str]) -> str:
    """The message for a file that has none of the panel's chromosomes."""
    return f"its chromosomes are {listed(names, 3)}, and the panel's are {listed(known, 3)}"
