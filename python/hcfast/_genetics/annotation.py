"""The genes of an annotation in GTF or GFF3.

Both have nine columns: chromosome, source, type, start, end, score, strand, phase and attributes.
Their bases count from 1, and the end is included.
"""

import re
from collections.abc import Iterator
from urllib.parse import unquote

from .._io.formats.cells import Row
from .._io.messages import ReadError
from .._io.table import Preview

WIDTH = 9
# A gene is named by the first of these attributes that it has.
NAME_KEYS = ("gene_name", "Name", "gene", "gene_id", "ID")
# This matches an attribute of GTF, as in gene_id "A", or of GFF3, as in ID=A.
_ATTRIBUTE = re.compile(r'(\w+)(?: +"*([^";]*)"*|=([^;]*))')


def is_annotation(preview: Preview) -> bool:
    if preview.names or preview.width < WIDTH:
        return False
    first = preview.rows[0]
    return first[3].isdecimal() and first[6] in "+-.?" and bool(_ATTRIBUTE.match(first[8]))


def genes(rows: Iterator[Row]) -> Iterator[Row]:
    """Each gene as its name, chromosome, start, end and strand.

    Some files list only transcripts or exons. A gene then spans all those that have its `gene_id`.
    """
    has_genes = False
    spans: dict[tuple[str, str, str], Row] = {}
    for line, cells in rows:
        if cells[0].startswith(">"):
            # The sequences of a GFF3 file follow all its features.
            break
        if len(cells) < WIDTH:
            raise ReadError(f"it has {len(cells)} fields, but GTF and GFF3 have 9", line=line)
        chromosome, _, kind, start, end, _, strand, _, *described = cells
        is_gene = kind in ("gene", "pseudogene") or kind.endswith("_gene")
        if has_genes and not is_gene:
            continue
        pairs = _ATTRIBUTE.findall(" ".join(described))
        attributes = {key: in_gtf or unquote(in_gff) for key, in_gtf, in_gff in pairs}
        name = next(filter(None, map(attributes.get, NAME_KEYS)), "")
        if is_gene:
            has_genes = True
            yield line, [name, chromosome, start, end, strand]
        elif "gene_id" in attributes and start.isdecimal() and end.isdecimal():
            key = attributes["gene_id"], chromosome, strand
            _, span = spans.setdefault(key, (line, [name, chromosome, start, end, strand]))
            span[2:4] = min(span[2], start, key=int), max(span[3], end, key=int)
    if not has_genes:
        if not spans:
            raise ReadError("it has no feature of the type gene, and none with a gene_id")
        yield from spans.values()
