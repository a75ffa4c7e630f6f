"""The names of chromosomes, which programs write in several ways."""

import re

import numpy as np

from .._base.arguments import Integers
from .._io.table import listed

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
    """Without "chr" or leading zeros, and in capitals."""
    bare = re.sub(r"^CHR(OM(OSOME)?)?_?|\.0$", "", name.strip().upper())
    bare = re.sub(r"^0+(?=\d)", "", bare)
    return "MT" if bare == "M" else bare


def is_usual(name: str) -> bool:
    """Whether it is the name of a chromosome, as against that of a gene or a scaffold."""
    return bool(_USUAL.fullmatch(standard_name(name)))


def places_among(known: list[str], names: list[str]) -> Integers:
    """The place of each name among some standard names, or -1."""
    place_of = {name: place for place, name in enumerate(known)}

    def place(name: str) -> int:
        return place_of.get(name, place_of.get(_ALIASES.get(name, ""), -1))

    return np.array([place(standard_name(name)) for name in names], np.int64)


def other_chromosomes(names: list[str], known: list[str]) -> str:
    """What to say of a file that has none of the panel's chromosomes."""
    return f"its chromosomes are {listed(names, 3)}, and the panel's are {listed(known, 3)}"
