"""The bytes of a file or of standard input, whatever its compression."""

import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from .messages import ReadError

STANDARD_INPUT = "-"
# Large enough that the Python run for each chunk takes no time, and small enough to stay in cache.
CHUNK_BYTES = 2**20
# Seconds before a progress bar appears, so that small files show none.
PROGRESS_DELAY = 0.3
# Enough of the start of a file to hold any signature.
SIGNATURE_BYTES = 16


class Damaged(Exception):
    """The file cannot be decompressed or decoded any further."""

    def after_line(self, line: int) -> ReadError:
        """The error for the user, once the lines before the damage have been counted."""
        return ReadError(f"it is truncated or damaged after line {line}: {self}")


class _Decompressor(NamedTuple):
    stream: Any
    # What reading the stream raises if the data are damaged.
    faults: tuple[type[Exception], ...]


# Each imports its module when it is needed, since Python can be built without them.
def _gzip(stream: Any) -> _Decompressor:
    import gzip

    return _Decompressor(gzip.GzipFile(fileobj=stream), (EOFError, OSError, zlib.error))


def _bzip2(stream: Any) -> _Decompressor:
    import bz2

    return _Decompressor(bz2.BZ2File(stream), (EOFError, OSError))


def _xz(stream: Any) -> _Decompressor:
    import lzma

    return _Decompressor(lzma.LZMAFile(stream), (EOFError, OSError, lzma.LZMAError))


# A regular expression for the first bytes of each kind of compressed file.
COMPRESSIONS: dict[bytes, Callable[[Any], _Decompressor]] = {
    b"\x1f\x8b": _gzip,
    b"BZh[1-9]1AY&SY": _bzip2,
    b"\xfd7zXZ": _xz,
}


class _CountedFile(io.RawIOBase):
    """Fills every read, even from a pipe, and counts the bytes for a progress bar."""

    def __init__(self, file: Any, bar: Any) -> None:
        self._file = file
        self._bar = bar

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self._file.readinto(buffer)
        if self._bar is not None:
            self._bar.update(count)
        return count


def _progress_bar(file: Any) -> Any:
    from tqdm import tqdm

    # A pipe has no size.
    size = os.fstat(file.fileno()).st_size or None
    return tqdm(total=size, unit="B", unit_scale=True, delay=PROGRESS_DELAY, leave=False)


def _decompressed(stream: Any, stack: ExitStack) -> Iterator[bytes]:
    faults: tuple[type[Exception], ...] = ()
    try:
        for signature, open_compressed in COMPRESSIONS.items():
            if re.match(signature, stream.peek(SIGNATURE_BYTES)):
                decompressor = open_compressed(stream)
                stream = stack.enter_context(decompressor.stream)
                faults += decompressor.faults
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk
    except faults as error:
        raise Damaged(str(error)) from None


@contextmanager
def open_chunks(path: str, progress: bool) -> Iterator[Iterator[bytes]]:
    """Opens a file as an iterator over its decompressed bytes, which may raise `Damaged`."""
    with ExitStack() as stack:
        file = sys.stdin.buffer if path == STANDARD_INPUT else stack.enter_context(open(path, "rb"))
        bar = stack.enter_context(_progress_bar(file)) if progress else None
        yield _decompressed(io.BufferedReader(_CountedFile(file, bar)), stack)


def source_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path
