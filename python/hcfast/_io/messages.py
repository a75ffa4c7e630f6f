"""What the reader tells its caller: notes and errors.

Their advice often names an argument, which a command line writes differently from Python. So a
message keeps those names apart from its other words until it is shown.
"""

from collections.abc import Callable
from typing import NamedTuple


class Argument(NamedTuple):
    """An argument of the reader, perhaps with a value."""

    name: str
    value: str | None = None


def as_keyword(argument: Argument) -> str:
    if argument.value is None:
        return f"`{argument.name}`"
    return f"{argument.name}={argument.value!r}"


def _joined(parts: tuple[str | Argument, ...], spell: Callable[[Argument], str]) -> str:
    return "".join(part if isinstance(part, str) else spell(part) for part in parts)


class Note:
    """Something about a file that does not stop it from being read."""

    def __init__(self, *parts: str | Argument, is_warning: bool = False) -> None:
        self.parts = parts
        self.is_warning = is_warning

    def describe(self, spell: Callable[[Argument], str]) -> str:
        """The text, with each argument written by `spell`."""
        return _joined(self.parts, spell)

    def __str__(self) -> str:
        return self.describe(as_keyword)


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
        self.source: str | None = None
        self.notes: list[Note] = []

    def describe(self, spell: Callable[[Argument], str]) -> str:
        """The text, with each argument written by `spell`."""
        text = _joined(self.parts, spell)
        if self.line is not None:
            text = f"line {self.line}: {text}"
        return text if self.source is None else f"{self.source}: {text}"

    def __str__(self) -> str:
        return self.describe(as_keyword)
