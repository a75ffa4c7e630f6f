"""Selects the columns to read, in a file of any format."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats
from .._base.scales import Scale
from .._core import is_number
from .messages import Argument, Note, ReadError
from .names import Match, match, squeezed

# What PLINK's column TEST calls the variant's own effect, under each genetic model.
PLINK_EFFECTS = {"ADD", "GENO", "DOM", "REC"}
# A study may have dozens of covariates, and a few show what is meant.
MAX_TERMS_LISTED = 5


class Preview(NamedTuple):
    """What a format shows of a file before any column is selected."""

    # Empty if there is no header. The column of R's row names is named "".
    names: list[str]
    width: int
    # The first rows, as text.
    rows: list[list[str]]

    def name_of(self, column: int) -> str:
        """The name of a column, or its number from 1 if it has none."""
        if self.names and self.names[column]:
            return self.names[column]
        return str(column + 1)


class RowFilter(NamedTuple):
    """Keeps only the rows that have this text in this column."""

    column: int
    text: str


class Selection(NamedTuple):
    """What a format is asked to read. Columns are counted from 0."""

    column: int
    scale: Scale
    group: int | None
    row_filter: RowFilter | None


class RawColumn(NamedTuple):
    """What a format has read."""

    # Those in `tiny` are 0 here.
    values: Floats
    # The index and natural logarithm of each value that is too small for a double.
    tiny: list[tuple[int, float]]
    # The group of each value, as an index into `labels`. Both are empty if there are no groups.
    codes: NDArray[np.uint32]
    labels: list[str]
    # The number of rows that had no value, or no label.
    missing: int
    notes: list[Note]


def _listed(preview: Preview) -> str:
    if not preview.names:
        return f"the file has no header, and {preview.width} columns"
    return "the columns are " + ", ".join(repr(name) for name in preview.names if name)


def given_column(preview: Preview, given: str, argument: str) -> int:
    """The column that an argument gives by its name, in any case, or by its number from 1."""
    # The strictest comparison comes first, so that "P" and "p" can be told apart.
    for simplified in (str.strip, str.casefold, squeezed):
        found = [i for i, name in enumerate(preview.names) if simplified(name) == simplified(given)]
        if len(found) > 1:
            numbers = " and ".join(str(i + 1) for i in found)
            raise ReadError(
                Argument(argument, given), f" names columns {numbers}; pass a number instead"
            )
        if found:
            return found[0]
    if given.isdecimal() and 1 <= int(given) <= preview.width:
        return int(given) - 1
    raise ReadError(Argument(argument, given), f" is not a column; {_listed(preview)}")


def _only_possible_column(preview: Preview) -> int:
    """A lone column, whatever its name, or the lone numeric one in a file without names."""
    if preview.width == 1:
        return 0
    numeric = [i for i in range(preview.width) if any(is_number(row[i]) for row in preview.rows)]
    if len(numeric) == 1 and not any(preview.names):
        return numeric[0]
    raise ReadError(
        "no p-value column was found, so pass ", Argument("column"), f"; {_listed(preview)}"
    )


def found_column(preview: Preview, scale: Scale | None) -> int:
    """The column whose name says most surely that it holds the values to test."""
    matches = [match(name, scale) for name in preview.names]
    best = max(matches, default=Match.NONE)
    if best == Match.NONE:
        return _only_possible_column(preview)
    found = [i for i, quality in enumerate(matches) if quality == best]
    if best == Match.EXCLUDED:
        names = ", ".join(repr(preview.names[i]) for i in found)
        raise ReadError(
            f"no column of raw p-values was found ({names} will not do: "
            f"the test needs them unadjusted); {_listed(preview)}"
        )
    if len(found) > 1:
        names = ", ".join(f"{preview.names[i]!r} (column {i + 1})" for i in found)
        raise ReadError(
            f"more than one column may hold the p-values: {names}; choose with ", Argument("column")
        )
    return found[0]


def given_filter(preview: Preview, where: str) -> RowFilter:
    """The filter that is written as COLUMN=VALUE."""
    name, equals_sign, text = where.partition("=")
    if not equals_sign:
        raise ReadError(Argument("where", where), " must be COLUMN=VALUE")
    return RowFilter(given_column(preview, name, "where"), text)


def refuse_mixed_terms(preview: Preview, group: int | None) -> None:
    """With covariates, PLINK writes a row for each term of each variant's regression.

    Those p-values must not be tested as one set.
    """
    if "TEST" not in preview.names:
        return
    column = preview.names.index("TEST")
    terms = list(dict.fromkeys(row[column] for row in preview.rows))
    if column != group and len(terms) > 1 and PLINK_EFFECTS.intersection(terms):
        raise ReadError(
            f"column TEST mixes {', '.join(terms[:MAX_TERMS_LISTED])}; choose one, as in ",
            Argument("where", f"TEST={terms[0]}"),
        )
