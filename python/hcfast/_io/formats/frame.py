"""Reads a DataFrame, of pandas or of any library whose frames have `columns`.

The selected columns are written as text, which keeps every bit of a double, so that filters,
missing values and faults are treated as in any other table.
"""

import csv
import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core import ParsedRows
from ..messages import ReadError
from ..table import Preview, Selection
from .rows import parsed_columns

PREVIEW_ROWS = 400
BATCH_ROWS = 2**15


class Frame:
    """A DataFrame as a `Table`. As a string, it is its name in messages."""

    def __init__(self, argument: str, frame: Any) -> None:
        self._argument = argument
        index = getattr(frame, "index", None)
        if hasattr(frame, "reset_index") and (any(index.names) or index.dtype.kind not in "iu"):  # type: ignore[union-attr]
            # The index of pandas may hold the names of the variants.
            frame = frame.reset_index(allow_duplicates=True)
        labels = list(getattr(frame, "column_names", frame.columns))
        if hasattr(frame, "iloc"):
            self._columns = [frame.iloc[:, i].to_numpy() for i in range(len(labels))]
        else:
            self._columns = [np.asarray(frame[label]) for label in labels]
        if not labels or len(self._columns[0]) == 0:
            raise ReadError(f"{self} is empty")
        names = [str(label) for label in labels]
        self.preview = Preview(names, len(names), self._batch(self._columns, 0, PREVIEW_ROWS))

    def __str__(self) -> str:
        return f"the DataFrame `{self._argument}`"

    def rows(self, selection: Selection, workers: int | None) -> Iterator[ParsedRows]:
        columns = [self._columns[column] for column in selection.columns()]
        return parsed_columns(self._as_text(columns), selection, workers)

    def all_cells(self) -> Iterator[list[str]]:
        """Every row, as text."""
        for start in range(0, len(self._columns[0]), BATCH_ROWS):
            yield from self._batch(self._columns, start, BATCH_ROWS)

    def _as_text(self, columns: list[Any]) -> Iterator[bytes]:
        for start in range(0, len(columns[0]), BATCH_ROWS):
            text = io.StringIO()
            first, *others = (_texts(column[start : start + BATCH_ROWS]) for column in columns)
            # An empty first field could make the whole line a blank one.
            csv.writer(text).writerows(zip([cell or "NA" for cell in first], *others, strict=True))
            yield text.getvalue().replace("\r\n", "\n").encode(errors="replace")

    @staticmethod
    def _batch(columns: list[Any], start: int, count: int) -> list[list[str]]:
        texts = (_texts(column[start : start + count]) for column in columns)
        return [list(row) for row in zip(*texts, strict=True)]


def _texts(values: Any) -> list[str]:
    """The values as text, which is empty for a missing one.

    Integers become floats where one is missing, so a whole float is written as an integer.
    """
    items = values.tolist()
    texts = [str(item) for item in items]
    if values.dtype.kind == "f":
        texts = [text.removesuffix(".0") for text in texts]
    # A string is never missing, since a fruit fly has a gene whose name is "nan".
    return [
        "" if text in ("nan", "None", "<NA>") and not isinstance(item, str) else text
        for item, text in zip(items, texts, strict=True)
    ]
