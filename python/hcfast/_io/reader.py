"""Reads the p-values of a file."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats, worker_count
from .._base.scales import Scale
from . import columns
from .columns import Preview, RawColumn, Selection
from .delimited import DelimitedText
from .messages import Note, ReadError
from .names import Match, is_adjusted, match, scale_of
from .source import open_chunks, source_name


@dataclass(frozen=True)
class PValueColumn:
    """The values of one column, without the missing ones.

    Attributes
    ----------
    values : ndarray
    scale : Scale
        That of the column, or `Scale.LOG` if it holds p-values too small for a double.
    name : str
        The name of the column, or its number from 1.
    missing : int
        The number of rows that were left out for lack of a value or a label.
    codes : ndarray or None
        With ``by``, the group of each value, as an index into `labels`.
    labels : list of str
        The label of each group, in natural order.
    notes : list of Note
        What was read, and any doubts about it.
    """

    values: Floats
    scale: Scale
    name: str
    missing: int
    codes: NDArray[np.uint32] | None
    labels: list[str]
    notes: list[Note]


def read_pvalues(
    path: str,
    column: str | None = None,
    scale: Scale | None = None,
    by: str | None = None,
    where: str | None = None,
    *,
    encoding: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> PValueColumn:
    """Reads one column of a file, and holds nothing else of it in memory.

    Parameters
    ----------
    path : str
        "-" is standard input.
    column : str, optional
        A name in any case, or a number from 1. By default it is found by its name.
    scale : Scale, optional
        What the column holds. By default its name decides.
    by : str, optional
        The column of group labels.
    where : str, optional
        COLUMN=VALUE, to read only the rows that have that value.
    encoding : str, optional
        By default it is found.
    workers : int, optional
        The most threads to use.
    progress : bool
        Show a progress bar if the reading is long.

    Raises
    ------
    ReadError
        If the content is faulty, or an argument does not fit it.
    OSError
        If the file cannot be opened.
    """

    def is_wanted(name: str) -> bool:
        # A column that is given by its number must not make a header of a row that has that number.
        is_given = name == column and name != "" and not name.isdecimal()
        return is_given or match(name, scale) > Match.NONE

    threads = worker_count(workers)
    notes: list[Note] = []
    try:
        with open_chunks(path, progress) as chunks:
            file = DelimitedText(chunks, encoding, is_wanted)
            if column is None:
                index = columns.found_column(file.preview, scale)
            else:
                index = columns.given_column(file.preview, column, "column")
            name = file.preview.name_of(index)
            if is_adjusted(name):
                doubt = f"{name!r} looks adjusted, and the test is valid only for raw p-values"
                notes.append(Note(doubt, is_warning=True))
            selection = _selection(file.preview, index, scale or scale_of(name), by, where)
            raw = file.read(selection, threads)
        if len(raw.values) == 0:
            condition = f" where {where}" if where else ""
            raise ReadError(f"column {name!r} has no values{condition}")
    except ReadError as error:
        error.source = source_name(path)
        error.notes = notes
        raise
    return _finished(raw, selection, name, notes)


def _selection(
    preview: Preview, column: int, scale: Scale, by: str | None, where: str | None
) -> Selection:
    group = None if by is None else columns.given_column(preview, by, "by")
    if where is None:
        columns.refuse_mixed_terms(preview, group)
        return Selection(column, scale, group, row_filter=None)
    return Selection(column, scale, group, columns.given_filter(preview, where))


def _finished(raw: RawColumn, selection: Selection, name: str, notes: list[Note]) -> PValueColumn:
    scale = selection.scale
    summary = f"read {len(raw.values):,} values from column {name!r}, on the scale {scale.value}"
    if raw.missing:
        summary += f"; {raw.missing:,} missing, and left out"

    if raw.tiny and scale is Scale.P:
        _take_logarithms(raw.values, raw.tiny)
        scale = Scale.LOG

    order = sorted(range(len(raw.labels)), key=lambda code: _natural_key(raw.labels[code]))
    sorted_codes = np.argsort(order).astype(np.uint32)
    return PValueColumn(
        values=raw.values,
        scale=scale,
        name=name,
        missing=raw.missing,
        codes=None if selection.group is None else sorted_codes[raw.codes],
        labels=[raw.labels[code] for code in order],
        notes=[*notes, Note(summary), *raw.notes],
    )


def _take_logarithms(values: Floats, tiny: list[tuple[int, float]]) -> None:
    """Works in place, since the column may fill most of the memory."""
    with np.errstate(divide="ignore"):
        np.log(values, out=values)
    indices, logs = zip(*tiny, strict=True)
    values[list(indices)] = logs


def _natural_key(label: str) -> list[tuple[int, str]]:
    """Puts chr2 before chr10: of two runs of digits, the shorter comes first."""
    parts = re.split(r"(\d+)", label)
    return [(len(part) if part.isdecimal() else 0, part) for part in parts]
