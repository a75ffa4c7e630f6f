"""What the reader tells its caller: notes and errors.

Their advice often names an argument, which a command line writes differently from Python. So a
message keeps those names apart from its other words until it is shown.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

STANDARD_INPUT = "-"


class Argument(NamedTuple):
    """An argument of the reader, perhaps with a value. That of a switch is True."""

    name: str
    value: str | bool | None = None


def as_keyword(argument: Argument) -> str:
    if argument.value is None:
        return f"`{argument.name}`"
    return f"{argument.name}={argument.value!r}"


def _joined(parts: tuple[str | Argument, ...], spell: Callable[[Argument], str]) -> str:
    return "".join(part if isinstance(part, str) else spell(part) for part in parts)


class Note(str):
    """Something about a file that does not stop it from being read, in the words of Python."""

    parts: tuple[str | Argument, ...]
    # Otherwise it only says what was assumed or done.
    is_warning: bool

    def __new__(cls, *parts: str | Argument, is_warning: bool = True) -> "Note":
        note = super().__new__(cls, _joined(parts, as_keyword))
        note.parts = parts
        note.is_warning = is_warning
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        """It is stored as plain text, so that a pickle depends on nothing private."""
        return str, (str(self),)

    def describe(self, spell: Callable[[Argument], str]) -> str:
        """The text, with each argument written by `spell`."""
        return _joined(self.parts, spell)


class ReadError(ValueError):
    """A file that cannot be read as asked.

    Attributes
    ----------
    line : int or None
        The line at fault, from 1, if it is one line.
    source : str or None
        The name of the file.
    notes : list of Note
        What had been noted before the fault, and may explain it.
    """

    def __init__(self, *parts: str | Argument, line: int | None = None) -> None:
        super().__init__(*parts)
        self.parts = parts
        self.line = line
        # What the format calls a line.
        self.line_word = "line"
        self.source: str | None = None
        self.notes: list[Note] = []

    def describe(self, spell: Callable[[Argument], str]) -> str:
        """The text, with each argument written by `spell`."""
        text = _joined(self.parts, spell)
        if self.line is not None:
            text = f"{self.line_word} {self.line}: {text}"
        return text if self.source is None else f"{self.source}: {text}"

    def __str__(self) -> str:
        return self.describe(as_keyword)


@contextmanager
def naming_source(path: str, notes: list[Note] | None = None) -> Iterator[None]:
    """Gives any `ReadError` the name of its file, and the notes as they stand by then."""
    try:
        yield
    except ReadError as error:
        error.source = "standard input" if path == STANDARD_INPUT else path
        error.notes = notes or []
        raise
