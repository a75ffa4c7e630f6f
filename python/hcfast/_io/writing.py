"""Writes files, each of which appears whole or not at all."""

import os
import re
from collections.abc import Callable

# A reader may take a carriage return for the end of a row, and Python's csv would not quote it.
_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')


def tsv_field(text: str) -> str:
    """A text as one field of a tab-separated table."""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def check_writable(path: str) -> None:
    """Checks that a file could be written, so that a long run does not fail at its very end."""
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path):
        raise ValueError(f"{path} is a folder; give the name of a file")
    if not os.path.isdir(folder):
        raise ValueError(f"{path} cannot be written, since there is no folder {folder}")


def write_whole(path: str, write: Callable[[str], object]) -> None:
    """Calls `write` with a temporary name, and renames the file once it is complete."""
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device cannot be replaced.
        write(path)
        return
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    unfinished = os.path.join(folder, f".{name}.{os.getpid()}.part")
    try:
        write(unfinished)
        os.replace(unfinished, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), path) from None
    finally:
        if os.path.exists(unfinished):
            os.remove(unfinished)
