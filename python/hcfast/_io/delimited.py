"""Delimited text: CSV, TSV, aligned columns, or one value a line.

The first lines are sniffed in Python. The rows are parsed in Rust, chunk by chunk on threads.
"""

import codecs
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NoReturn

import numpy as np

from .._base.parallel import Runner
from .._core import ParsedRows, RowError, RowLayout, RowRangeError, parse_rows
from .columns import RawColumn, Selection
from .messages import Argument, Note, ReadError
from .sniffing import WHITESPACE, find_shape
from .source import Damaged
from .text import FALLBACK_ENCODING, decoded, whole_lines

# The lines that are sniffed, after any opening comments: room for long titles and many rows.
HEAD_LINES = 400
# More threads than this only wait for the file.
MAX_THREADS = 4
# A quotation mark that has been open for this many bytes is a stray one.
MAX_FIELD_BYTES = 2**15


class DelimitedText:
    """A file whose first lines have been sniffed. It can be read once.

    `is_wanted` says whether a name could be that of the p-value column, which marks the header.
    """

    def __init__(
        self, chunks: Iterator[bytes], encoding: str | None, is_wanted: Callable[[str], bool]
    ) -> None:
        later_chunks = whole_lines(chunks, encoding)
        head = _take_head(later_chunks)
        comments = next((i for i, line in enumerate(head) if not line.startswith(b"#")), 0)
        sniffed = [decoded(line).rstrip("\n") for line in head[: comments + HEAD_LINES]]
        self._shape = find_shape(sniffed, is_wanted)
        self.preview = self._shape.preview

        first_chunk = b"".join(head[self._shape.lines_before :])
        self._chunks: Iterator[bytes] = chain([first_chunk], later_chunks)
        if self._shape.delimiter == WHITESPACE:
            self._chunks = (chunk.replace(b"\t", b" ") for chunk in self._chunks)

    def read(self, selection: Selection, workers: int | None) -> RawColumn:
        tasks = _parsing_tasks(self._chunks, self._layout(selection))
        column = _GrowingColumn()
        lines_read = self._shape.lines_before
        try:
            for rows in Runner(workers).run(tasks, MAX_THREADS):
                column.extend(rows)
                lines_read += rows.lines
        except RowRangeError as error:
            advice = "; if it is on another scale, pass ", Argument("scale")
            raise ReadError(error.reason, *advice, line=lines_read + error.line) from None
        except RowError as error:
            raise ReadError(error.reason, line=lines_read + error.line) from None
        except Damaged as damage:
            raise damage.after_line(lines_read) from None
        return column.finished()

    def _layout(self, selection: Selection) -> RowLayout:
        kept = selection.row_filter
        return RowLayout(
            delimiter=ord(self._shape.delimiter),
            width=self.preview.width,
            column=selection.column,
            name=self.preview.name_of(selection.column).encode(),
            range=selection.scale.range,
            group=selection.group,
            filter=None if kept is None else (kept.column, kept.text.encode()),
        )


def _take_head(chunks: Iterator[bytes]) -> list[bytes]:
    """The lines of as many chunks as hold `HEAD_LINES` after the opening comments."""
    lines: list[bytes] = []
    try:
        for chunk in chunks:
            if not lines:
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            lines += chunk.splitlines(keepends=True)
            if len(lines) > HEAD_LINES and not lines[-HEAD_LINES].startswith(b"#"):
                break
    except Damaged as damage:
        raise damage.after_line(len(lines)) from None
    return lines


def _count_quotes(chunk: bytes) -> int:
    if b'"' not in chunk:
        return 0
    # This is ten times quicker than bytes.count.
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord('"')))


def _end_of_whole_rows(chunk: bytes) -> int:
    """The last end of a line that is outside any quoted field.

    If none is near, the mark is a stray one: the chunk is left whole, for the parser to report.
    """
    end = len(chunk)
    quotes = _count_quotes(chunk)
    while quotes % 2 and end > len(chunk) - MAX_FIELD_BYTES:
        line_start = chunk.rfind(b"\n", 0, end - 1) + 1
        quotes -= chunk.count(b'"', line_start, end)
        end = line_start
    return len(chunk) if quotes % 2 else end


def _raise(error: Exception) -> NoReturn:
    raise error


def _parsing_tasks(
    chunks: Iterator[bytes], layout: RowLayout
) -> Iterator[Callable[[], ParsedRows]]:
    """A task for each chunk, cut so that no quoted field is shared between two."""
    carried = b""
    try:
        for chunk in chunks:
            text = carried + chunk
            end = _end_of_whole_rows(text)
            yield partial(parse_rows, text[:end], layout)
            carried = text[end:]
        yield partial(parse_rows, carried, layout)
    except Damaged as damage:
        # As a task it waits its turn, so that the lines before it have been counted.
        yield partial(_raise, damage)


class _GrowingColumn:
    """Joins the rows of successive chunks."""

    def __init__(self) -> None:
        # These grow in place, where joining arrays at the end would hold the column twice.
        self._values = bytearray()
        self._codes = bytearray()
        self._count = 0
        self._missing = 0
        self._tiny: list[tuple[int, float]] = []
        self._code_of_label: dict[bytes, int] = {}

    def extend(self, rows: ParsedRows) -> None:
        self._tiny += [(self._count + index, log) for index, log in rows.tiny]
        self._values += rows.values.data
        self._count += len(rows.values)
        self._missing += rows.missing
        # Each chunk has numbered its own labels.
        known = self._code_of_label
        file_codes = [known.setdefault(label, len(known)) for label in rows.labels]
        self._codes += np.array(file_codes, np.uint32)[rows.codes].data

    def finished(self) -> RawColumn:
        labels = [decoded(raw) for raw in self._code_of_label]
        pairs = zip(labels, self._code_of_label, strict=True)
        guessed = [label for label, raw in pairs if label.encode() != raw]
        return RawColumn(
            values=np.frombuffer(self._values),
            tiny=self._tiny,
            codes=np.frombuffer(self._codes, np.uint32),
            labels=labels,
            missing=self._missing,
            notes=[_guessed_encoding(guessed[0])] if guessed else [],
        )


def _guessed_encoding(label: str) -> Note:
    return Note(
        f"the label {label!r} is not UTF-8, and was read as {FALLBACK_ENCODING}; "
        "if that is wrong, pass ",
        Argument("encoding"),
        is_warning=True,
    )
