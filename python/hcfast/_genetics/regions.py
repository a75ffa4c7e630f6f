"""Regions of the genome, from a BED file or from MAGMA's gene locations.

BED     chromosome, start, end, name, ...   The first base is 0, and the end is excluded.
MAGMA   gene, chromosome, start, end, ...   The first base is 1, and the end is included.
"""

import re
from contextlib import ExitStack
from typing import NamedTuple

from .._core import number_in
from .._io.formats.sniffing import WHITESPACE, split
from .._io.formats.source import open_source
from .._io.formats.text import numbered_lines
from .._io.messages import ReadError, naming_source
from .chromosomes import MAX_POSITION, is_usual

# This matches the lines that tell a genome browser how to show a BED file.
_BROWSER_LINE = re.compile(r"(track|browser)\s")


class Region(NamedTuple):
    """The bases from `start` to `end`, counted from 1 and both included."""

    label: str
    chromosome: str
    start: int
    end: int


class _Layout(NamedTuple):
    suffix: str
    # The start and the end follow the chromosome.
    chromosome_column: int
    label_column: int
    first_base: int


BED = _Layout(".bed", chromosome_column=0, label_column=3, first_base=0)
MAGMA = _Layout(".loc", chromosome_column=1, label_column=0, first_base=1)


def read_regions(path: str) -> list[Region]:
    with naming_source(path), ExitStack() as stack:
        lines = numbered_lines(open_source(path, stack))
        rows = [(number, _fields(line)) for number, line in lines if not _BROWSER_LINE.match(line)]
        if rows and not any(field.isdecimal() for field in rows[0][1]):
            del rows[0]  # A first line without a whole number is a header.
        if not rows:
            raise ReadError("it lists no regions")
        layout = _layout([fields for _, fields in rows], path)
        return [_region(fields, layout, number) for number, fields in rows]


def _fields(line: str) -> list[str]:
    if "\t" in line:
        return split(line, "\t")
    aligned = line.split()
    if len(aligned) >= 3 and not re.search("[,;]", aligned[0]):
        return aligned
    return split(line, next((one for one in ";," if one in line), WHITESPACE))


def _bounds(fields: list[str], layout: _Layout) -> tuple[int, int] | None:
    """The start and the end as they are written, if they are whole numbers. R writes 1e+05."""
    numbers = [number_in(text) for text in fields[layout.chromosome_column + 1 :][:2]]
    if len(numbers) < 2 or not all(x.is_integer() and abs(x) <= MAX_POSITION for x in numbers):
        return None
    return int(numbers[0]), int(numbers[1])


def _layout(rows: list[list[str]], path: str) -> _Layout:
    """Chooses between BED and MAGMA's layout.

    The winner gives more rows both valid bounds and a usual name of a chromosome, or failing that,
    more rows valid bounds. Rows of numbers alone can fit both, and then the file's name decides.
    """

    def fit(layout: _Layout) -> tuple[int, int, bool]:
        bounded = [fields for fields in rows if _bounds(fields, layout)]
        named = [fields for fields in bounded if is_usual(fields[layout.chromosome_column])]
        return len(named), len(bounded), layout.suffix in path.lower()[-len(".bed.zst") :]

    bed, magma = fit(BED), fit(MAGMA)
    if bed == magma and bed[1]:
        raise ReadError(
            "its columns fit both BED and MAGMA's gene locations; end its name in .bed or in .loc"
        )
    return MAGMA if magma > bed else BED


def _region(fields: list[str], layout: _Layout, line: int) -> Region:
    bounds = _bounds(fields, layout)
    if bounds is None:
        raise ReadError(
            "a region needs a chromosome, a start and an end, as in BED; or a name and then those, "
            "as in MAGMA's gene locations",
            line=line,
        )
    start, end = bounds
    if end < start:
        raise ReadError(f"the region's end, {end}, precedes its start, {start}", line=line)
    if start < 0:
        raise ReadError(f"the region's start, {start}, is negative", line=line)
    chromosome = fields[layout.chromosome_column]
    start += 1 - layout.first_base
    label = "".join(fields[layout.label_column :][:1])
    if label in ("", "."):
        label = f"{chromosome}:{start}-{end}"
    return Region(label, chromosome, start, end)
