"""Chooses the columns of a file, and reads them."""

import codecs
import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import Floats, worker_count
from .._base.scales import Scale
from .._io import source
from .._io.header import Shape, find_shape
from .._io.names import Match, is_adjusted, match, scale_of, squeezed
from .._io.rows import read_rows
from .report import note

# The lines looked at for the header, not counting comments.
HEAD_LINES = 400


@dataclass(frozen=True)
class Table:
    values: Floats
    scale: str
    name: str
    missing: int
    # Indices into the labels, which are in natural order.
    codes: NDArray[np.uint32] | None
    labels: list[str]


def _listed(shape: Shape) -> str:
    if not shape.names:
        return f"the file has no header, and {shape.width} columns"
    return "the columns are " + ", ".join(repr(name) for name in shape.names if name)


def _index(shape: Shape, given: str, option: str) -> int:
    """A column by its name, in any case, or by its number."""
    for same in (str.strip, str.casefold, squeezed):
        found = [i for i, name in enumerate(shape.names) if same(name) == same(given)]
        if len(found) > 1:
            numbers = " and ".join(str(i + 1) for i in found)
            raise ValueError(f"{option} {given} names columns {numbers}; pass a number instead")
        if found:
            return found[0]
    if given.isdecimal() and 1 <= int(given) <= shape.width:
        return int(given) - 1
    raise ValueError(f"{option} {given} is not a column; {_listed(shape)}")


def _find_column(shape: Shape, scale: str | None) -> int:
    matches = [match(name, scale) for name in shape.names] or [Match.NONE] * shape.width
    best = max(matches)
    found = [i for i in range(shape.width) if matches[i] == best]
    if best == Match.EXCLUDED:
        names = ", ".join(repr(shape.names[i]) for i in found)
        raise ValueError(
            f"no column of raw p-values was found ({names} will not do: "
            f"the test needs them unadjusted); {_listed(shape)}"
        )
    if best == Match.NONE:
        # A lone column will do whatever its name, and so will the lone numeric one of a bare list.
        found = [i for i in found if any(_core.cell_kind(row[i]) == "number" for row in shape.rows)]
        if shape.width > 1 and (len(found) != 1 or any(shape.names)):
            raise ValueError(f"no p-value column was found, so pass --column; {_listed(shape)}")
        return found[0] if found else 0
    if len(found) > 1:
        names = ", ".join(f"{shape.names[i]!r} (column {i + 1})" for i in found)
        raise ValueError(
            f"more than one column may hold the p-values: {names}; choose with --column"
        )
    return found[0]


def _filter(shape: Shape, where: str | None, group: int | None) -> tuple[int, bytes] | None:
    if where is not None:
        name, equals, value = where.partition("=")
        if not equals:
            raise ValueError(f"--where {where} must be COLUMN=VALUE")
        return _index(shape, name, "--where"), value.encode()
    # With covariates, PLINK writes a row for each term of each variant's regression.
    if "TEST" in shape.names and (column := shape.names.index("TEST")) != group:
        terms = list(dict.fromkeys(row[column] for row in shape.rows))
        if len(terms) > 1 and {"ADD", "GENO", "DOM", "REC"} & set(terms):
            raise ValueError(
                f"column TEST mixes {', '.join(terms[:5])}; choose one, "
                f"as in --where TEST={terms[0]}"
            )
    return None


def _head(chunks: Iterator[bytes]) -> list[bytes]:
    lines: list[bytes] = []
    try:
        for chunk in chunks:
            lines += (chunk if lines else chunk.removeprefix(codecs.BOM_UTF8)).splitlines(
                keepends=True
            )
            if len(lines) > HEAD_LINES and not lines[-HEAD_LINES].startswith(b"#"):
                break
    except source.Damaged as error:
        raise error.after(len(lines)) from None
    return lines


def _natural(label: str) -> list[tuple[int, str]]:
    """A key that puts chr2 before chr10."""
    return [(len(part) if i % 2 else 0, part) for i, part in enumerate(re.split(r"(\d+)", label))]


def _read(options: Namespace) -> Table:
    chunks, given = source.lines(options.file, options.encoding), options.column
    head = _head(chunks)
    comments = next((i for i, line in enumerate(head) if not line.startswith(b"#")), 0)

    def wanted(name: str) -> bool:
        return match(name, options.scale) > Match.NONE or (
            bool(name) and name == given and not name.isdecimal()
        )

    shape = find_shape(
        [source.text(line).rstrip("\n") for line in head[: comments + HEAD_LINES]], wanted
    )
    column = (
        _find_column(shape, options.scale) if given is None else _index(shape, given, "--column")
    )
    name = (shape.names and shape.names[column]) or str(column + 1)
    if is_adjusted(name):
        note(f"warning: {name!r} looks adjusted, and the test is valid only for raw p-values")
    scale = options.scale or scale_of(name)
    group = None if options.by is None else _index(shape, options.by, "--by")
    layout = SimpleNamespace(
        delimiter=shape.delimiter,
        width=shape.width,
        column=column,
        name=name.encode(),
        range=Scale(scale).range,
        group=group,
        filter=_filter(shape, options.where, group),
    )
    rows: Iterator[bytes] = chain([b"".join(head[shape.lines_before :])], chunks)
    if shape.delimiter == " ":
        rows = (chunk.replace(b"\t", b" ") for chunk in rows)
    values, tiny, codes, raw_labels, missing = read_rows(
        rows, layout, shape.lines_before, worker_count(options.workers)
    )
    if len(values) == 0:
        raise ValueError(
            f"column {name!r} has no values" + (f" where {options.where}" if options.where else "")
        )
    left_out = f"; {missing:,} missing, and left out" if missing else ""
    note(f"read {len(values):,} values from column {name!r}, on the scale {scale}{left_out}")

    if tiny and scale == "p":
        with np.errstate(divide="ignore"):
            np.log(values, out=values)
        places, logs = zip(*tiny, strict=True)
        values[list(places)], scale = logs, "log"
    labels = [source.text(label) for label in raw_labels]
    if guessed := [
        label for label, raw in zip(labels, raw_labels, strict=True) if label.encode() != raw
    ]:
        note(
            f"warning: the label {guessed[0]!r} is not UTF-8, and was read as cp1252; "
            "if that is wrong, pass --encoding"
        )
    order = sorted(range(len(labels)), key=lambda i: _natural(labels[i]))
    ranked = None if group is None else np.argsort(order).astype(np.uint32)[codes]
    return Table(values, scale, name, missing, ranked, [labels[i] for i in order])


def read_table(options: Namespace) -> Table:
    try:
        return _read(options)
    except ValueError as error:
        raise ValueError(
            f"{'standard input' if options.file == '-' else options.file}: {error}"
        ) from None
