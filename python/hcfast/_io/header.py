"""Finds the delimiter, the header and the first row from the first lines of a file."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from .._core import cell_kind, is_comment

# A space stands for any run of spaces and tabs, and the last for a single column.
DELIMITERS = ("\t", ";", "|", ",", " ", "\x1f")
# The lines, at the end of what was looked at, that show what a row is like.
SAMPLE = 60
# What is meant for a number, even if it is not one: it must be reported, not skipped as a title.
_NUMERAL = re.compile(r"[<>≤≥=~]*\s*[-+−]?[.,]?\d(?!.*[^\W\d]{3})")


@dataclass(frozen=True)
class Shape:
    delimiter: str
    width: int
    # Empty if there is no header. The column of R's row names has no name.
    names: list[str]
    lines_before: int
    rows: list[list[str]]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        fields = next(
            csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter == " "), []
        )
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def _is_cell(text: str) -> bool:
    return cell_kind(text) == "number" or bool(_NUMERAL.match(text))


def _shapes(lines: list[str]) -> list[tuple[str, int]]:
    """The delimiters that give most rows the same number of fields, with that number."""
    body = [line for line in lines if not is_comment(line) and re.search(r"\d", line)][-SAMPLE:]
    if not body:
        raise ValueError("it holds no numbers")
    found = []
    for delimiter in DELIMITERS[:-1]:
        rows = (split(line, delimiter) for line in body)
        widths = [len(row) for row in rows if "NA" in row or any(map(_is_cell, row))]
        # Of equally common widths the later wins, since titles come first.
        for width, count in Counter(reversed(widths)).most_common(1):
            if width > 1 and 2 * count >= len(body) - 3 * (len(body) > count):
                found.append((delimiter, width))
    single = [(DELIMITERS[-1], 1)]
    # A column of numbers with decimal commas also looks like two columns of whole numbers.
    numbers = sum(cell_kind("".join(split(line, DELIMITERS[-1]))) == "number" for line in body)
    return single + found if 2 * numbers >= len(body) else found + single


def _named_header(
    lines: list[str], delimiter: str, width: int, wanted: Callable[[str], bool]
) -> int | None:
    """The last line that names a wanted column before that column's numbers begin."""
    header, columns = None, list[int]()
    for number, line in enumerate(lines):
        fields = split(line.lstrip("#") if header is None else line, delimiter)
        if is_comment(line) and header is not None:
            continue
        if len(fields) >= width and any(_is_cell(fields[column]) for column in columns):
            break
        names = _aligned(fields, width)
        if named := [i for i, name in enumerate(names) if wanted(name)]:
            header, columns = number, named
    return header


def _aligned(fields: list[str], width: int) -> list[str]:
    """A line as the names of `width` columns; empty if it cannot be."""
    if len(fields) == width - 1:
        return ["", *fields]
    return fields[:width] if len(fields) >= width and not any(fields[width:]) else []


def find_shape(lines: list[str], wanted: Callable[[str], bool]) -> Shape:
    """`wanted` says whether a name could be that of the p-value column."""
    shapes = _shapes(lines)
    headers = ((shape, _named_header(lines, *shape, wanted)) for shape in shapes)
    (delimiter, width), header = next(
        (pair for pair in headers if pair[1] is not None), (shapes[0], None)
    )
    rows = [[] if is_comment(line) else split(line, delimiter) for line in lines]
    if header is None:
        # A row has a number in the same place as the last one, and a title seldom has.
        last = next(
            (row for row in reversed(rows) if len(row) == width and any(map(_is_cell, row))), []
        )
        places = [i for i, field in enumerate(last) if _is_cell(field)]
        is_row = [len(row) == width and any(_is_cell(row[i]) for i in places) for row in rows]
        if not any(is_row):
            raise ValueError("it holds no numbers")
        first = is_row.index(True)
        while (
            first
            and len(rows[first - 1]) == width
            and all(
                rows[first - 1][i] and cell_kind(rows[first - 1][i]) == "missing" for i in places
            )
        ):
            first -= 1
        before = [number for number in range(first) if any(rows[number])]
        if not before or not _aligned(rows[before[-1]], width):
            return Shape(
                delimiter, width, [], first, [row for row in rows[first:] if len(row) == width]
            )
        header = before[-1]
    names = _aligned(split(lines[header].lstrip("#"), delimiter), width)
    body = [row for row in rows[header + 1 :] if len(row) == width]
    # One name short may also mean that every row ends in a delimiter.
    if (
        names[0] == ""
        and len(split(lines[header], delimiter)) < width
        and not any(row[-1] for row in body)
    ):
        names, width = names[1:], width - 1
    return Shape(delimiter, width, names, header + 1, body)
