"""Delimited text: CSV, TSV, aligned columns, or one value a line."""

import codecs
from collections.abc import Callable, Iterator
from itertools import accumulate, chain

from ..._core import ParsedRows, RowLayout
from ..messages import ReadError
from ..table import Selection
from .rows import parsed_chunks
from .sniffing import DELIMITERS, WHITESPACE, find_shape
from .source import Damaged
from .text import decoded, whole_lines

# This many lines are examined after any opening comments, which leaves room for long titles.
HEAD_LINES = 400
# Sniffing takes time for each field, so it stops after this many bytes of a wide file. It always
# takes enough lines for a title, a header and some rows.
SNIFFED_BYTES = 2**20
LEAST_SNIFFED = 8
MAX_COLUMNS = 50_000
# The search for the end of the opening comments stops here. A VCF has a few thousand.
MAX_HEAD_BYTES = 2**24
MAX_HEAD_LINES = 500_000


class DelimitedText:
    """A `Table` whose layout has been sniffed from its first lines.

    `is_wanted` says whether a name could belong to the p-value column. The header is recognised by
    having such a name.
    """

    def __init__(
        self,
        chunks: Iterator[bytes],
        encoding: str | None,
        is_wanted: Callable[[str], bool],
        delimiters: tuple[str, ...] = DELIMITERS,
    ) -> None:
        later_chunks = whole_lines(chunks, encoding)
        head = _take_head(later_chunks)
        self._shape = find_shape(_lines_to_sniff(head), is_wanted, delimiters)
        self.preview = self._shape.preview

        first_chunk = b"".join(head[self._shape.lines_before :])
        self._chunks: Iterator[bytes] = chain([first_chunk], later_chunks)
        if self._shape.delimiter == WHITESPACE:
            self._chunks = (chunk.replace(b"\t", b" ") for chunk in self._chunks)

    def rows(
        self, selection: Selection, workers: int | None, subfield: tuple[int, str] | None = None
    ) -> Iterator[ParsedRows]:
        delimiter, width = ord(self._shape.delimiter), self.preview.width
        layout = RowLayout(selection, delimiter=delimiter, width=width, subfield=subfield)
        return parsed_chunks(self._chunks, layout, self._shape.lines_before, workers)


def _take_head(chunks: Iterator[bytes]) -> list[bytes]:
    """Reads whole chunks until `HEAD_LINES` lines follow the opening comments, and returns all."""
    lines: list[bytes] = []
    size = 0
    try:
        for chunk in chunks:
            if not lines:
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            lines += chunk.splitlines(keepends=True)
            size += len(chunk)
            has_enough = len(lines) > HEAD_LINES and not lines[-HEAD_LINES].startswith(b"#")
            if has_enough or size > MAX_HEAD_BYTES or len(lines) > MAX_HEAD_LINES:
                break
    except Damaged as damage:
        raise damage.after_line(len(lines)) from None
    return lines


def _lines_to_sniff(head: list[bytes]) -> list[str]:
    comments = next((i for i, line in enumerate(head) if not line.startswith(b"#")), 0)
    lines = head[comments : comments + HEAD_LINES]
    within_size = sum(size <= SNIFFED_BYTES for size in accumulate(map(len, lines)))
    sniffed = head[: comments + max(within_size, LEAST_SNIFFED)]
    for number, line in enumerate(sniffed, 1):
        if len(line) > MAX_COLUMNS and _most_fields(line) > MAX_COLUMNS:
            reason = f"it has more than the limit of {MAX_COLUMNS:,} columns; write one test a line"
            raise ReadError(reason, line=number)
    return [decoded(line).rstrip("\n") for line in sniffed]


def _most_fields(line: bytes) -> int:
    """The largest number of fields that any of the delimiters would split the line into."""
    counts = (line.count(one.encode()) + 1 for one in DELIMITERS if one != WHITESPACE)
    return max(*counts, len(line.split(maxsplit=MAX_COLUMNS)))
