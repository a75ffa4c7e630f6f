"""Files that the command line writes. Each appears whole, or not at all."""

import os
from collections.abc import Callable
from typing import Any

import hcfast

DOTS_AN_INCH = 150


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


class Picture:
    """A figure to be saved later. Making it checks for Matplotlib, the folder and the format."""

    def __init__(self, path: str, inches: tuple[float, float]) -> None:
        # `hcfast.plot` is imported first, because its error says how to install Matplotlib.
        self.plot = hcfast.plot
        from matplotlib.figure import Figure

        self.figure: Any = Figure(figsize=inches, layout="constrained")
        self._format = os.path.splitext(path)[1][1:].lower() or "png"
        # Matplotlib adds the suffix to a name that has none.
        self._path = path if os.path.splitext(path)[1] else f"{path}.png"
        check_writable(self._path)
        known = self.figure.canvas.get_supported_filetypes()
        if self._format not in known:
            raise ValueError(f"{path} must end in one of {', '.join(known)}")

    def save(self) -> None:
        write_whole(
            self._path,
            lambda path: self.figure.savefig(path, format=self._format, dpi=DOTS_AN_INCH),
        )
