"""Finds the delimiter, the header and the first row from the first lines of delimited text.

Titles and comments may come before the header, and there may be no header at all. So the search
starts from the last of those lines, which are surely rows:

1. The fields of those rows suggest a few possible delimiters.
2. If some line, split by one of these, names the wanted column, that line is the header.
3. Otherwise the likeliest delimiter is taken. The rows begin where numbers first stand in the same
   columns as in the last row, and the line before them is the header if it has the right width.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..._core import is_comment, is_missing, is_number
from ..column_names import is_score, is_standard_error
from ..messages import ReadError
from ..table import Preview

# As a delimiter, a space stands for any run of spaces and tabs.
WHITESPACE = " "
# These are in order of preference, since the later ones more often occur inside fields.
DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
# No table contains ASCII's unit separator, so splitting by it leaves each line as one field.
NO_DELIMITER = "\x1f"

# This many lines with digits are sampled as rows, which is enough to outvote a few faulty ones.
SAMPLE_LINES = 60
# In a short file that sample reaches back to the titles and the header, which may hold digits too.
# This many of its lines are not expected to be rows.
TITLE_LINES = 3

# This matches a cell that is meant as a number, even if it is not one, such as "<0.001" or "0.0.5".
# Its line must be reported as a faulty row, and not skipped like the title "2024 results".
_NUMERAL = re.compile(
    r"""
    [<>≤≥=~]*\s*        # a comparison
    [-+−]?[.,]?\d       # the start of a number
    (?!.*[^\W\d]{3})    # and no word after it
    """,
    re.VERBOSE,
)
_JOINED_NUMBERS = re.compile(r"[-+.\deE]*\d( +[-+.\deE]*\d)+")


class Shape(NamedTuple):
    """How a file is laid out."""

    delimiter: str
    # The number of lines before the first row.
    lines_before: int
    preview: Preview


class _Splitting(NamedTuple):
    """A delimiter, and the number of fields that it gives a row."""

    delimiter: str
    width: int


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without their quotation marks and padding."""
    is_aligned = delimiter == WHITESPACE
    if is_aligned:
        line = line.replace("\t", " ").strip()
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=is_aligned), [])
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or bool(_NUMERAL.match(cell))


def _usual_width(sample: list[str], delimiter: str) -> int | None:
    """The number of fields that the delimiter gives at least half of the rows, if there is one."""
    rows = (split(line, delimiter) for line in sample)
    widths = [len(row) for row in rows if "NA" in row or any(map(_is_numeric, row))]
    if not widths:
        return None
    # If two widths are equally common, the later one wins, since titles come first.
    [(width, count)] = Counter(reversed(widths)).most_common(1)
    return width if count >= (len(sample) - TITLE_LINES) / 2 else None


def _is_even(rows: list[str], delimiter: str) -> bool:
    """Whether the delimiter gives all the rows one width, with no two numbers in one field."""
    fields = [split(row, delimiter) for row in rows]
    has_joined = any(_JOINED_NUMBERS.fullmatch(cell) for row in fields for cell in row)
    return len(set(map(len, fields))) == 1 and not has_joined


def _splittings(lines: list[str], delimiters: tuple[str, ...]) -> list[_Splitting]:
    """The ways in which the rows could be split, the likeliest first."""
    with_digits = [line for line in lines if not is_comment(line) and re.search(r"\d", line)]
    sample = with_digits[-SAMPLE_LINES:]
    if not sample:
        raise ReadError("it holds no numbers")
    several_columns = []
    for delimiter in delimiters:
        width = _usual_width(sample, delimiter)
        if width is not None and width > 1:
            several_columns.append(_Splitting(delimiter, width))

    # If spaces and tabs together give every row one width, and tabs alone do not, they are mixed.
    rows = sample[TITLE_LINES:] or sample
    if WHITESPACE in delimiters and _is_even(rows, WHITESPACE) and not _is_even(rows, "\t"):
        several_columns.sort(key=lambda one: one.delimiter == "\t")

    one_column = _Splitting(NO_DELIMITER, 1)
    # A column of numbers with decimal commas also looks like two columns of whole numbers.
    bare = (line for line in sample if "\t" not in line)
    bare_numbers = sum(is_number("".join(split(line, NO_DELIMITER))) for line in bare)
    if bare_numbers >= len(sample) / 2:
        return [one_column, *several_columns]
    return [*several_columns, one_column]


def _as_names(fields: list[str], width: int) -> list[str]:
    """The fields of a line as the names of `width` columns, or an empty list if they do not fit."""
    if len(fields) == width - 1:
        # R gives its column of row names no name.
        return ["", *fields]
    if len(fields) >= width and not any(fields[width:]):
        return fields[:width]
    return []


def _named_header(
    lines: list[str], splitting: _Splitting, is_wanted: Callable[[str], bool]
) -> int | None:
    """The index of the last line that names a wanted column before that column's numbers begin."""
    delimiter, width = splitting
    header = None
    wanted_columns: list[int] = []
    for index, line in enumerate(lines):
        if header is None:
            # A header may look like a comment, as PLINK's "#CHROM" does.
            line = line.lstrip("#")
        elif is_comment(line):
            continue
        fields = split(line, delimiter)
        if len(fields) >= width and any(_is_numeric(fields[i]) for i in wanted_columns):
            break
        named = [i for i, name in enumerate(_as_names(fields, width)) if is_wanted(name)]
        if named:
            header = index
            wanted_columns = named
    return header


def _first_row(rows: list[list[str]], width: int) -> int:
    """The index of the line at which the rows begin, judged by their numbers alone."""
    numeric_rows = [row for row in rows if len(row) == width and any(map(_is_numeric, row))]
    if not numeric_rows:
        raise ReadError("it holds no numbers")
    # A row has a number in the same place as the last one, and a title seldom has.
    places = [i for i, cell in enumerate(numeric_rows[-1]) if _is_numeric(cell)]

    def has_number(row: list[str]) -> bool:
        return len(row) == width and any(_is_numeric(row[i]) for i in places)

    def is_marked_missing(row: list[str]) -> bool:
        return len(row) == width and all(row[i] and is_missing(row[i]) for i in places)

    first = next(index for index, row in enumerate(rows) if has_number(row))
    # Rows of "NA" just before it are missing values, not a header.
    while first > 0 and is_marked_missing(rows[first - 1]):
        first -= 1
    return first


def _split_all(lines: list[str], delimiter: str) -> list[list[str]]:
    """Splits every line into its fields. A comment gives an empty list."""
    return [[] if is_comment(line) else split(line, delimiter) for line in lines]


def _shape_with_header(lines: list[str], splitting: _Splitting, header: int) -> Shape:
    delimiter, width = splitting
    names = _as_names(split(lines[header].lstrip("#"), delimiter), width)
    rows = [row for row in _split_all(lines[header + 1 :], delimiter) if len(row) == width]
    # A header that is one name short may also mean that every row ends in a delimiter.
    is_short = names[0] == "" and len(split(lines[header], delimiter)) < width
    if is_short and not any(row[-1] for row in rows):
        names = names[1:]
    return Shape(delimiter, header + 1, Preview(names, len(names), rows))


def _shape_from_numbers(lines: list[str], splitting: _Splitting) -> Shape:
    delimiter, width = splitting
    fields = _split_all(lines, delimiter)
    first = _first_row(fields, width)
    if first > 0 and lines[first - 1].startswith("#"):
        # A comment is taken for the header only if it names something that could be tested.
        names = _as_names(split(lines[first - 1].lstrip("#"), delimiter), width)
        if any(is_score(name) or is_standard_error(name) for name in names):
            return _shape_with_header(lines, splitting, first - 1)
    written_before = [index for index in range(first) if any(fields[index])]
    if written_before and _as_names(fields[written_before[-1]], width):
        return _shape_with_header(lines, splitting, written_before[-1])
    rows = [row for row in fields[first:] if len(row) == width]
    return Shape(delimiter, first, Preview([], width, rows))


def find_shape(
    lines: list[str], is_wanted: Callable[[str], bool], delimiters: tuple[str, ...] = DELIMITERS
) -> Shape:
    """The layout of a file. `is_wanted` says whether a name could belong to the p-value column."""
    splittings = _splittings(lines, delimiters)
    for splitting in splittings:
        header = _named_header(lines, splitting, is_wanted)
        if header is not None:
            return _shape_with_header(lines, splitting, header)
    return _shape_from_numbers(lines, splittings[0])
