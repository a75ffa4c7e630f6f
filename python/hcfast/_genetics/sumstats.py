"""Reads summary statistics: p-values, with the name or the locus of each variant."""

import re

import numpy as np

from .._core import places_of_lines
from .._io.column_names import squeezed
from .._io.contents import Contents, Groups, KeyColumns, Keys, read_contents
from .._io.messages import ReadError
from .._io.request import Request
from .._io.table import Preview

# These are the usual names of each kind of column, as `squeezed` writes them, the likeliest first.
IDENTIFIER_NAMES = (
    *("rsid", "rsids", "snp", "id", "snpid", "rs", "rsnumber", "markername", "markerid", "marker"),
    *("variantid", "variant", "varid", "snpname", "hmrsid", "name", ""),
)
CHROMOSOME_NAMES = ("chrom", "chr", "chromosome", "chrid", "chrname", "hmchrom", "seqnames")
POSITION_NAMES = (
    *("pos", "bp", "position", "genpos", "basepairlocation", "ps", "bppos", "chrpos", "hmpos"),
    *("posb36", "posb37", "posb38", "poshg19", "poshg38", "bphg19", "bphg38"),
)
# This finds the locus in a name such as 10:101955:A:G or chr10_101955_A_G_b38. Any other line gives
# two empty groups.
_LOCUS_IN_NAME = re.compile(rb"^(?:(?:chr)?(\d{1,2}|[XY]|MT?)[:_-](\d{1,12})(?!\d))?", re.I | re.M)
# This many bytes of names are examined to see whether they spell out loci.
SAMPLE_BYTES = 2**14


def read_sumstats(request: Request, panel_identifiers: bytes) -> Contents:
    """Reads the file. Of several columns of names, it takes the one that best matches the panel."""
    contents = read_contents(request, lambda preview: _key_columns(preview, panel_identifiers))
    keys = contents.keys
    if keys.positions is None and keys.identifiers is not None:
        return contents._replace(keys=_with_loci_from_names(keys.identifiers))
    return contents


def _key_columns(preview: Preview, panel_identifiers: bytes) -> KeyColumns:
    names = [squeezed(name) for name in preview.names]

    def named(known: tuple[str, ...]) -> list[int]:
        return [names.index(name) for name in known if name in names]

    def in_panel(column: int) -> int:
        wanted = "".join(f"{cell}\n" for cell in preview.cells(column)).encode()
        return int(np.count_nonzero(places_of_lines(wanted, panel_identifiers) >= 0))

    identifiers = named(IDENTIFIER_NAMES)
    if not identifiers:
        # If no header is a usual one, a column of names is recognised by having some of the
        # panel's.
        identifiers = [i for i in range(preview.width) if preview.is_text(i) and in_panel(i)]
    if len(identifiers) > 1:
        identifiers.sort(key=in_panel, reverse=True)
    identifier = identifiers[0] if identifiers else None

    chromosomes = named(CHROMOSOME_NAMES)
    positions = [column for column in named(POSITION_NAMES) if not preview.is_text(column)]
    if chromosomes and positions:
        return KeyColumns(identifier, chromosomes[0], positions[0])
    if identifier is None:
        raise ReadError(
            "no column holds names of the panel's variants, nor are there columns CHR and POS; "
            + preview.describe_columns()
        )
    return KeyColumns(identifier)


def _with_loci_from_names(identifiers: bytes) -> Keys:
    """The names as keys, together with the loci that they spell out, if the first names do so."""
    first = _LOCUS_IN_NAME.findall(identifiers, 0, SAMPLE_BYTES)
    if not any(position for _, position in first):
        return Keys(identifiers, None, None)
    count = identifiers.count(b"\n")
    codes, positions = np.empty(count, np.uint32), np.empty(count)
    code_of: dict[bytes, int] = {}
    for row, found in zip(range(count), _LOCUS_IN_NAME.finditer(identifiers), strict=False):
        codes[row] = code_of.setdefault(found[1] or b"", len(code_of))
        positions[row] = float(found[2] or "nan")
    return Keys(identifiers, Groups(codes, [name.decode() for name in code_of]), positions)
