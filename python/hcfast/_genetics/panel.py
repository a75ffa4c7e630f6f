"""A reference panel of genotypes, in PLINK's .bed, .bim and .fam files.

The variants' names and positions are held in memory, and genotypes are read a few variants at a
time. They are decoded here because bed-reader imports SciPy, which takes a fifth of a second.
"""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Integers
from .._core import RowLayout
from .._io.contents import natural_key
from .._io.formats.rows import LabelColumn, NumberColumn, parsed_chunks
from .._io.formats.source import open_source
from .._io.formats.text import decoded, whole_lines
from .._io.messages import ReadError, naming_source
from .._io.table import LabelField, NumberField, Selection
from .chromosomes import MAX_POSITION, chromosome_indices, standard_name

# The first two of these bytes mark a .bed file. The third says that it is stored variant by
# variant.
SIGNATURE = b"\x6c\x1b\x01"
PEOPLE_A_BYTE = 4
# Each person has two bits of a byte, from the lowest up. Their values 0 to 3 stand for two copies
# of the first allele, a missing call, one copy and none.
# The second table gives the four calls that each possible byte holds.
_CALL_OF_BITS = np.array([2, -1, 1, 0], np.int8)
_CALLS_IN_BYTE: NDArray[np.int8] = _CALL_OF_BITS[np.arange(256)[:, None] >> [0, 2, 4, 6] & 3]
# At most this many people are used. More would improve a correlation by less than 0.015, and only
# cost time and memory.
MAX_PEOPLE = 5000
# A .bim file has six columns, or five if it lacks the centimorgans.
BIM_WIDTHS = (6, 5)


class Variants(NamedTuple):
    """The variants of a .bim file, in the file's order."""

    # The variants' names, as text with one line for each.
    identifiers: bytes
    # The chromosomes' standard names in natural order, and each variant's index among those names.
    chromosome_names: list[str]
    chromosomes: Integers
    positions: Integers


class Panel:
    """The three files of one prefix, which have been checked to fit each other."""

    def __init__(self, prefix: str, workers: int | None) -> None:
        stem, suffix = os.path.splitext(prefix)
        if suffix in (".bed", ".bim", ".fam") and not os.path.exists(prefix + ".bed"):
            prefix = stem
        self.bed, self.bim, self.fam = (prefix + suffix for suffix in (".bed", ".bim", ".fam"))
        if not os.path.exists(self.bed) and os.path.exists(prefix + ".pgen"):
            with naming_source(prefix + ".pgen"):
                raise ReadError("a panel must be .bed, .bim and .fam; run plink2 --make-bed")
        self.all_people = _count_people(self.fam)
        self._row_bytes = math.ceil(self.all_people / PEOPLE_A_BYTE)
        self.variants = _read_variants(self.bim, workers)
        with naming_source(self.bed):
            self._check_bed()
        self.people = min(self.all_people, MAX_PEOPLE)

    def calls(self, variants: Integers) -> NDArray[np.int8]:
        """The genotypes of these variants: a row for each, and a column for each person used.

        A genotype is the count of the variant's first allele, or -1 if it is missing.
        """
        rows = self._packed_rows(variants)
        if self.people == self.all_people:
            packed = np.frombuffer(b"".join(rows), np.uint8).reshape(len(variants), self._row_bytes)
            return _CALLS_IN_BYTE.take(packed, axis=0).reshape(len(variants), -1)[:, : self.people]
        # The people are chosen row by row, since all the rows of a large panel may not fit memory.
        chosen = np.arange(self.people) * self.all_people // self.people
        byte, slot = np.divmod(chosen, PEOPLE_A_BYTE)
        packed = np.array([np.frombuffer(row, np.uint8).take(byte) for row in rows])
        entries = packed * np.uint16(PEOPLE_A_BYTE) + slot.astype(np.uint16)
        return np.asarray(_CALLS_IN_BYTE.take(entries))

    def identifiers(self, variants: Integers) -> list[str]:
        text, ends = self.variants.identifiers, self._line_ends
        return [decoded(text[ends[i] + 1 : ends[i + 1]]) for i in variants.tolist()]

    @cached_property
    def _line_ends(self) -> Integers:
        characters = np.frombuffer(self.variants.identifiers, np.uint8)
        return np.append(-1, np.flatnonzero(characters == ord("\n")))

    def _packed_rows(self, variants: Integers) -> Iterator[bytes]:
        with open(self.bed, "rb") as file:
            for start in (len(SIGNATURE) + variants * self._row_bytes).tolist():
                file.seek(start)
                yield file.read(self._row_bytes)

    def _check_bed(self) -> None:
        with open(self.bed, "rb") as file:
            start = file.read(len(SIGNATURE))
            size = file.seek(0, os.SEEK_END) - len(SIGNATURE)
        if size < 0:
            raise ReadError("it is truncated: it has no genotypes")
        if start[:2] != SIGNATURE[:2]:
            raise ReadError("it does not begin as PLINK's binary genotypes do")
        if start != SIGNATURE:
            raise ReadError("it holds one person after another; rewrite it with plink --make-bed")

        count = len(self.variants.positions)
        a_variant = self._row_bytes
        if size == count * a_variant:
            return
        sizes = (
            f"it has {size:,} bytes of genotypes, but the {count:,} variants of {self.bim} and the "
            f"{self.all_people:,} people of {self.fam} need {count * a_variant:,}"
        )
        causes = ["it is truncated"] if size < count * a_variant else []
        if size % a_variant == 0:
            causes.insert(
                0, f"the .bim does not fit it, as it holds {size // a_variant:,} variants"
            )
        if size % count == 0:
            causes.insert(0, "the .fam does not fit it")
        raise ReadError(f"{sizes}; {', or '.join(causes or ['the three do not belong together'])}")


def _count_people(path: str) -> int:
    with open(path, "rb") as file, naming_source(path):
        count = sum(1 for line in file if line.strip())
        if count < 2:
            raise ReadError(f"it lists {count} people, and a correlation needs more")
    return count


def _read_variants(path: str, workers: int | None) -> Variants:
    identifiers, chromosomes, positions = bytearray(), LabelColumn(), NumberColumn()
    with naming_source(path), ExitStack() as stack:
        lines = whole_lines(open_source(path, stack).chunks(), None)
        first = next(lines, b"")
        width = len(first.lstrip().partition(b"\n")[0].split())
        if width not in BIM_WIDTHS:
            raise ReadError(
                f"it has {width} columns, but a .bim file has 6", line=1 if first else None
            )
        position = NumberField(width - 3, "", (-MAX_POSITION, MAX_POSITION))
        selection = Selection([position], [LabelField(0)], 1, filters=[], missing_marks=[])
        layout = RowLayout(selection, delimiter=ord(" "), width=width)
        chunks = (chunk.replace(b"\t", b" ") for chunk in chain([first], lines))
        for rows in parsed_chunks(chunks, layout, 0, workers, advise=False):
            if len(rows.missing):
                line = identifiers.count(b"\n") + int(rows.missing[0]) + 1
                raise ReadError("the variant has no position", line=line)
            identifiers += rows.identifiers
            chromosomes.extend(rows.labels[0])
            positions.extend(rows.numbers[0])
        if not identifiers:
            raise ReadError("it lists no variants")
    names = sorted({standard_name(name) for name in chromosomes.labels()}, key=natural_key)
    codes = chromosome_indices(names, chromosomes.labels())[chromosomes.codes()]
    return Variants(bytes(identifiers), names, codes, positions.values().astype(np.int64))
