"""Reads Excel and OpenDocument workbooks, through calamine.

A sheet is loaded whole. It is then written as tab-separated text, a line for each of its rows, so
that titles, headers and numbers stored as text are understood as in any other table.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import IO, Any

from ..messages import Argument, ReadError
from ..table import listed
from .delimited import DelimitedText
from .source import given_part

# The rows in one chunk of text.
CHUNK_ROWS = 2**13
# These characters would end a field or a line of that text, so they are replaced in cells.
_SEPARATORS = re.compile(r"[\t\r\n]")


def open_sheet(
    file: IO[bytes], sheet: str | None, is_wanted: Callable[[str], bool]
) -> DelimitedText:
    """Opens the sheet that the user gave, or else the only one that could hold the p-values."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    def opened(name: str) -> DelimitedText:
        cells = book.get_sheet_by_name(name)
        rows = iter(()) if cells.end is None else cells.iter_rows()
        return DelimitedText(_as_text(rows), None, is_wanted, delimiters=("\t",))

    try:
        book = CalamineWorkbook.from_filelike(file)
        names = [one.name for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            return opened(given_part(names, sheet))
        return opened(names[0]) if len(names) == 1 else _only_table(names, opened, is_wanted)
    except CalamineError as error:
        raise ReadError(f"the workbook cannot be read ({error}); save the sheet as CSV") from None


def _only_table(
    names: list[str], opened: Callable[[str], DelimitedText], is_wanted: Callable[[str], bool]
) -> DelimitedText:
    """The one sheet that names a p-value column, or else the one that holds numbers."""
    tables = {}
    for name in names:
        try:
            tables[name] = opened(name)
        except ReadError:
            continue
    named = [name for name, table in tables.items() if any(map(is_wanted, table.preview.names))]
    possible = named or list(tables)
    if not possible:
        raise ReadError("it holds no numbers")
    if len(possible) > 1:
        raise ReadError(
            f"more than one sheet may hold the p-values: {listed(possible)}; choose with ",
            Argument("sheet"),
        )
    return tables[possible[0]]


def _as_text(rows: Iterator[list[Any]]) -> Iterator[bytes]:
    while chunk := list(islice(rows, CHUNK_ROWS)):
        yield "".join("\t".join(map(_cell, row)) + "\n" for row in chunk).encode()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # A workbook has no integers, and chromosome 1 must not become "1.0".
        return repr(value).removesuffix(".0")
    text = _SEPARATORS.sub(" ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
