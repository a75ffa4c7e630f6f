"""Regions of the genome, from a table whose header names its columns, or from a file without one.

BED         chromosome, start, end, name, score, strand   The first base is 0; the end is excluded.
MAGMA       gene, chromosome, start, end, strand          The first base is 1; the end is included.
GTF, GFF3   `annotation` turns these into MAGMA's layout.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Integers
from .._core import is_number, number_in
from .._io.column_names import squeezed
from .._io.formats.cells import Row, open_cells
from .._io.formats.frame import Frame
from .._io.messages import Argument, Note, ReadError
from .._io.table import Preview
from . import annotation
from .chromosomes import CHROMOSOME_NAMES, MAX_POSITION, Places, grouped, is_usual, standard_name

# These are the usual names of each kind of column, as `squeezed` writes them, the likeliest first.
# The tables of UCSC count from 0.
BED_START_NAMES = ("chromstart", "txstart")
START_NAMES = (
    *BED_START_NAMES,
    *("start", "genestartbp", "genestart", "startposition", "startpos", "startbp", "begin"),
    *("from", "transcriptstartbp", "transcriptstart", "regionstart", "bpstart", "posstart"),
)
END_NAMES = (
    *("chromend", "txend", "end", "stop", "geneendbp", "geneend", "endposition", "endpos"),
    *("endbp", "stopposition", "to", "transcriptendbp", "transcriptend", "regionend", "bpend"),
    "posend",
)
LABEL_NAMES = (
    *("label", "set", "setid", "setname", "genename", "genesymbol", "symbol", "hgncsymbol"),
    *("externalgenename", "name2", "gene", "name", "region", "pathway", "geneid", "genestableid"),
    *("ensemblgeneid", "ensgid", "ensg", "entrezid", "id"),
)
ROLE_NAMES = {
    "region_chromosome": CHROMOSOME_NAMES,
    "start": START_NAMES,
    "end": END_NAMES,
    "label": LABEL_NAMES,
    "strand": ("strand",),
}
STRANDS = {"+": 1, "1": 1, "+1": 1, "-": -1, "-1": -1}
# This matches a region such as chr6:25,000,000-34,000,000, or a whole chromosome.
_WRITTEN_OUT = re.compile(r"([\w.]+)(?::([\d,_.e]+)-([\d,_.e]+))?")


class Regions(NamedTuple):
    """Each region has the bases from its start to its end, counted from 1 and both included."""

    source: str
    labels: list[str]
    starts: Places
    ends: Integers
    # A strand is 1, -1, or 0 if it is unknown.
    strands: NDArray[np.int8]
    notes: list[Note]


class _Layout(NamedTuple):
    """The columns of a table of regions, and the number that it gives the first base."""

    chromosome: int
    start: int
    end: int
    label: int | None
    strand: int | None
    first_base: int


BED = _Layout(chromosome=0, start=1, end=2, label=3, strand=5, first_base=0)
MAGMA = _Layout(chromosome=1, start=2, end=3, label=0, strand=4, first_base=1)


def read_regions(given: str | Frame, roles: dict[str, str], known: Collection[str]) -> Regions:
    """Reads a table of regions. `known` holds the standard names of the panel's chromosomes."""

    def is_header(cells: list[str]) -> bool:
        names = set(map(squeezed, cells))
        wanted = [
            {squeezed(name) for own, name in roles.items() if own.endswith(role)}
            or ROLE_NAMES[role]
            for role in ("start", "end")
        ]
        return not any(map(is_number, cells)) and all(names.intersection(one) for one in wanted)

    notes: list[Note] = []
    with open_cells(given, is_header, notes) as table:
        rows = table.rows
        if annotation.is_annotation(table.preview):
            layout, rows = MAGMA, annotation.genes(rows)
        elif table.preview.names or {"start", "bed_start"} & set(roles):
            layout = _named_layout(table.preview, roles, str(given))
            notes.append(_counting(table.preview, layout, str(given)))
        else:
            layout = _with_roles(
                _usual_layout(table.preview, str(given), known), table.preview, roles
            )
        if not table.preview.names:
            rows = _without_titles(rows)
        return _gathered(str(given), [_region(cells, layout, line) for line, cells in rows], notes)


def written_region(text: str) -> Regions | None:
    """The region that a text such as "6:25000000-34000000" spells out, if it does."""
    found = _WRITTEN_OUT.fullmatch(text.strip())
    if found is None or not (found[2] or is_usual(found[1])):
        return None
    bounds = [
        re.sub("[,_]", "", bound) for bound in (found[2] or "1", found[3] or str(MAX_POSITION))
    ]
    return _gathered(text, [_region([text, found[1], *bounds], MAGMA, None)], [])


def _gathered(
    source: str, rows: list[tuple[str, str, int, int, int]], notes: list[Note]
) -> Regions:
    if not rows:
        raise ReadError("it lists no regions")
    labels, chromosomes, starts, ends, strands = zip(*rows, strict=True)
    places = Places(grouped(chromosomes), np.array(starts))
    return Regions(source, list(labels), places, np.array(ends), np.array(strands, np.int8), notes)


def _without_titles(rows: Iterator[Row]) -> Iterator[Row]:
    """Skips the opening lines that have no number: a title, or a header of unusual names."""
    for row in rows:
        if any(map(is_number, row[1])):
            yield row
            break
    yield from rows


def _named_layout(preview: Preview, roles: dict[str, str], source: str) -> _Layout:
    def column(role: str) -> int | None:
        given = roles.get(role) or (roles.get("bed_start") if role == "start" else None)
        if given is not None:
            return preview.given_column(given, "column")
        return next(iter(preview.named(ROLE_NAMES[role])), None)

    def needed(role: str) -> int:
        if (found := column(role)) is None:
            raise ReadError(
                f"no column gives each region's {role.removeprefix('region_')}, so pass ",
                Argument("column", f"{role}=NAME"),
                f"; {preview.describe_columns()}",
            )
        return found

    chromosome, start, end = map(needed, ("region_chromosome", "start", "end"))
    label, strand = column("label"), column("strand")
    if label is None:
        others = [i for i in range(preview.width) if i not in (chromosome, start, end, strand)]
        label = next((i for i in others if preview.is_text(i)), None)

    chromosome_name, start_name = (squeezed(preview.name_of(i)) for i in (chromosome, start))
    if "start" in roles or "bed_start" in roles:
        is_bed = "bed_start" in roles
    else:
        # R's GenomicRanges counts from 1, although its columns are in the order of BED.
        has_bed_order = (chromosome, start, end) == BED[:3] and chromosome_name != "seqnames"
        looks_like_bed = has_bed_order or chromosome_name == "chrom" or _has_suffix(source, ".bed")
        is_bed = start_name in BED_START_NAMES or (start_name == "start" and looks_like_bed)
    return _Layout(chromosome, start, end, label, strand, first_base=int(not is_bed))


def _counting(preview: Preview, layout: _Layout, source: str) -> Note:
    name = preview.name_of(layout.start)
    taken, other = ("from 1", "bed_start") if layout.first_base else ("from 0, as in BED", "start")
    return Note(
        f"{source}: column {name!r} is taken to count bases {taken}; if it counts from "
        f"{1 - layout.first_base}, pass ",
        Argument("column", f"{other}={name}"),
        is_warning=False,
    )


def _with_roles(layout: _Layout, preview: Preview, roles: dict[str, str]) -> _Layout:
    """The layout with any columns that the user has given in place of its own."""
    given = {
        role.removeprefix("region_"): name for role, name in roles.items() if role in ROLE_NAMES
    }
    return layout._replace(
        **{role: preview.given_column(name, "column") for role, name in given.items()}
    )


def _has_suffix(source: str, suffix: str) -> bool:
    return suffix in source.lower()[-len(".bed.zst") :]


def _usual_layout(preview: Preview, source: str, known: Collection[str]) -> _Layout:
    """Chooses between BED and MAGMA's layout.

    The winner gives more rows a plausible chromosome and bounds in order, or failing that, comes
    closer to it. Rows of numbers alone can fit both, and then the file's name decides.
    """

    def fit(layout: _Layout, suffix: str) -> tuple[int, int, int, bool]:
        found = ((row[layout.chromosome :][:1], _bounds(row, layout)) for row in preview.rows)
        whole = [(name[0], bounds) for name, bounds in found if bounds]
        named = [bounds for name, bounds in whole if is_usual(name) or standard_name(name) in known]
        ordered = sum(start <= end for start, end in named)
        return ordered, len(named), len(whole), _has_suffix(source, suffix)

    bed, magma = fit(BED, ".bed"), fit(MAGMA, ".loc")
    if bed == magma and bed[2]:
        raise ReadError(
            "its columns fit both BED and MAGMA's gene locations; end its name in .bed or in .loc, "
            "or number its columns with ",
            Argument("column"),
        )
    return MAGMA if magma > bed else BED


def _bounds(cells: list[str], layout: _Layout) -> tuple[int, int] | None:
    """The start and the end as they are written, if they are whole numbers. R writes 1e+05."""
    if len(cells) <= max(layout.chromosome, layout.start, layout.end):
        return None
    numbers = [_base_in(cells[column]) for column in (layout.start, layout.end)]
    if not all(x.is_integer() and abs(x) <= MAX_POSITION for x in numbers):
        return None
    return int(numbers[0]), int(numbers[1])


def _base_in(cell: str) -> float:
    """The number in a cell. A spreadsheet may group its thousands, with a comma or a point."""
    if cell.isascii() and cell.isdecimal():
        return float(cell)
    is_grouped = re.fullmatch(r"[1-9]\d{0,2}([,.' \xa0\u202f]\d{3})+", cell)
    if re.fullmatch(r"\d[.,]\d\dE\+\d\d", cell):
        # A spreadsheet has rounded it to three digits.
        return float("nan")
    return number_in(re.sub(r"\D", "", cell) if is_grouped else cell)


def _region(cells: list[str], layout: _Layout, line: int | None) -> tuple[str, str, int, int, int]:
    """The label, chromosome, start, end and strand of a row."""
    bounds = _bounds(cells, layout)
    if bounds is None:
        raise ReadError(
            "a region needs a chromosome, a start and an end, as in BED; or a name and then those, "
            "as in MAGMA's gene locations; or a header. Its bounds must be whole and unrounded. "
            "Other columns can be named with ",
            Argument("column"),
            line=line,
        )
    start, end = bounds
    if end < start:
        raise ReadError(f"the region's end, {end}, precedes its start, {start}", line=line)
    if start < 0:
        raise ReadError(f"the region's start, {start}, is negative", line=line)
    chromosome = cells[layout.chromosome]
    start += 1 - layout.first_base
    label, strand = (
        "" if i is None else "".join(cells[i : i + 1]) for i in (layout.label, layout.strand)
    )
    if label in ("", "."):
        label = f"{chromosome}:{start}-{end}"
    return label, chromosome, start, end, STRANDS.get(strand, 0)
