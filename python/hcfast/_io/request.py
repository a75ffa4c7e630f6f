"""Checks the arguments of `read_pvalues`, and gathers them in one `Request`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from .._base.arguments import integer, optional_integer, text, worker_count
from .._base.scales import Scale
from .detect.value_columns import could_hold_values
from .messages import Argument, ReadError
from .table import Preview, RowFilter

Path: TypeAlias = str | os.PathLike[str]
Where: TypeAlias = str | Iterable[str] | Mapping[str | int, Any]
Marks: TypeAlias = str | float | Iterable[str | float]


class Request(NamedTuple):
    """What `read_pvalues` is asked for. Columns and sheets are given as text, as in a shell."""

    path: str
    column: str | None
    scale: Scale | None
    by: str | None
    # Each condition is a column, and the text that a row must have in it.
    where: list[tuple[str, str]]
    n: int | None
    na: list[str]
    sheet: str | None
    pool: bool
    genomic_control: bool
    encoding: str | None
    workers: int | None
    progress: bool

    @classmethod
    def checked(
        cls,
        path: Path,
        *,
        column: str | int | None = None,
        scale: str | None = None,
        by: str | int | None = None,
        where: Where | None = None,
        n: int | None = None,
        na: Marks | None = None,
        sheet: str | int | None = None,
        pool: bool = False,
        genomic_control: bool = False,
        encoding: str | None = None,
        workers: int | None = None,
        progress: bool = False,
    ) -> "Request":
        return cls(
            path=checked_path("path", path),
            column=None if column is None else _name_or_number("column", column),
            scale=None if scale is None else Scale.parse("scale", scale),
            by=None if by is None else _name_or_number("by", by),
            where=_conditions(where),
            n=optional_integer("n", n),
            na=[str(mark).strip() for mark in _several(na)],
            sheet=None if sheet is None else _name_or_number("sheet", sheet),
            pool=bool(pool),
            genomic_control=bool(genomic_control),
            encoding=None if encoding is None else text("encoding", encoding),
            workers=worker_count(workers),
            progress=bool(progress),
        )

    def is_wanted(self, name: str) -> bool:
        """Whether a line that contains this name is likely to be the header."""
        # A column that is given by its number must not make a header of a row that has that number.
        is_given = name == self.column and name != "" and not name.isdecimal()
        return is_given or could_hold_values(name, self.scale)

    def filters(self, preview: Preview) -> list[RowFilter]:
        return [RowFilter(preview.given_column(name, "where"), held) for name, held in self.where]


def checked_path(name: str, path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"{name}={path!r} must be the name of a file")
    return os.fsdecode(path)


def _name_or_number(name: str, given: Any) -> str:
    return given if isinstance(given, str) else str(integer(name, given))


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _conditions(where: Where | None) -> list[tuple[str, str]]:
    if isinstance(where, Mapping):
        return [(_name_or_number("where", name), _held(held)) for name, held in where.items()]
    conditions = []
    for condition in _several(where):
        name, equals_sign, held = text("where", condition).partition("=")
        if not equals_sign:
            raise ReadError(Argument("where", condition), " must be COLUMN=VALUE")
        conditions.append((name, held.strip()))
    return conditions


def _held(value: Any) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise TypeError(f"where holds {value!r}, but takes one value for each column")
    return str(value).strip()
