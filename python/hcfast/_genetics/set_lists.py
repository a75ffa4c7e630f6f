"""Sets that are given as lists of variants.

MAGMA's .genes.annot   gene, chromosome:start:end, variant, variant, ...
REGENIE's set list     set, chromosome, position, variants joined by commas
Any other table        set, variant, ...; or variant, set; or the columns that a header names
"""

import re
from collections.abc import Mapping
from typing import Any

from .._core import places_of_lines
from .._io.column_names import squeezed
from .._io.formats.cells import open_cells
from .._io.formats.frame import Frame
from .._io.messages import Argument, Note, ReadError
from .._io.request import several
from .._io.table import Preview
from .regions import LABEL_NAMES
from .sumstats import IDENTIFIER_NAMES

MEMBER_NAMES = ("member", "members", "snps", "variants", *IDENTIFIER_NAMES)
_LOCATION = re.compile(r"\w+:\d+:\d+")


def read_set_lists(
    given: list[str | Frame] | Mapping[Any, Any],
    roles: dict[str, str],
    panel_identifiers: bytes,
    notes: list[Note],
) -> dict[str, list[str]]:
    """The names of each set's variants. All the rows of one label make one set."""
    sets: dict[str, list[str]] = {}
    if isinstance(given, Mapping):
        for label, names in given.items():
            sets.setdefault(str(label), []).extend(map(str, several(names)))
        if not sets:
            raise ReadError(Argument("members"), " lists no sets")
        return sets

    def is_header(cells: list[str]) -> bool:
        names = set(map(squeezed, cells)) - {""}
        labels, members = (
            names & {squeezed(roles[role])} if role in roles else names.intersection(usual)
            for role, usual in (("label", LABEL_NAMES), ("member", MEMBER_NAMES))
        )
        is_numbered = any(name.isdecimal() for name in labels | members)
        return bool(labels and members) and len(labels | members) > 1 and not is_numbered

    for source in given:
        with open_cells(source, is_header, notes) as table:
            if not table.preview.rows:
                raise ReadError("it lists no sets")
            label, members = _columns(table.preview, roles, panel_identifiers)
            for line, cells in table.rows:
                if len(cells) <= label or not cells[label]:
                    raise ReadError("the row does not name its set", line=line)
                names = ",".join(cells[members]).replace(",", " ").split()
                sets.setdefault(cells[label], []).extend(names)
    return sets


def _columns(
    preview: Preview, roles: dict[str, str], panel_identifiers: bytes
) -> tuple[int, slice]:
    """The column of the sets' labels, and the columns of their members."""

    def in_panel(column: int) -> int:
        names = [name for cell in preview.cells(column) for name in cell.split(",")]
        wanted = "".join(f"{name}\n" for name in names).encode()
        return int((places_of_lines(wanted, panel_identifiers) != -1).sum())

    if preview.width < 2:
        raise ReadError("each row needs the name of a set, and one or more of its variants")
    label, member = (
        preview.given_column(roles[role], "column") if role in roles else None
        for role in ("label", "member")
    )
    if not preview.names and member is None:
        if all(_LOCATION.fullmatch(row[1]) for row in preview.rows):
            return label or 0, slice(2, None)
        if preview.width == 4 and all(row[2].isdecimal() for row in preview.rows):
            return label or 0, slice(3, None)
        if not label and (label == 0 or in_panel(0) <= in_panel(1)):
            return 0, slice(1, None)
    if member is None:
        # The panel decides among the columns. If it knows none, their names do.
        usual = [i for i in preview.named(MEMBER_NAMES) if preview.names[i]]
        others = [i for i in [*usual, *reversed(range(preview.width))] if i != label]
        member = max(others, key=in_panel)
    if label is None:
        texts = [i for i in range(preview.width) if not preview.names or preview.names[i]]
        label = next((i for i in preview.named(LABEL_NAMES) + texts if i != member), 0)
    return label, slice(member, member + 1)
