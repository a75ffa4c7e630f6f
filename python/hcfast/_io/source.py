"""A file as chunks of whole lines, whatever its compression, encoding and line ends."""

import codecs
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from typing import Any

CHUNK = 2**20
# Seconds before a progress bar appears, so that small files show none.
PROGRESS_DELAY = 0.3
# No table of p-values has a line this long.
MAX_LINE = 2**26
COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh[1-9]1AY&SY": "bz2", b"\xfd7zXZ": "lzma"}
# Zip (and so xlsx), xls, Parquet and Zstandard.
BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15", b"\x28\xb5\x2f\xfd")
# UTF-32 comes first, because its mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Damaged(ValueError):
    """The file cannot be decompressed or decoded any further."""

    def after(self, line: int) -> ValueError:
        return ValueError(f"it is truncated or damaged after line {line}: {self}")


class _Raw(io.RawIOBase):
    """Fills every read, even from a pipe, and counts the bytes for a progress bar."""

    def __init__(self, file: Any, bar: Any) -> None:
        self.file, self.bar = file, bar

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self.file.readinto(buffer)
        if self.bar is not None:
            self.bar.update(count)
        return count


def _wide_encoding(head: bytes) -> str | None:
    """The encoding of text whose ASCII characters are not single bytes."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    zeros = [head[start:400:2].count(0) for start in (0, 1)]
    if max(zeros) > len(head[:400]) / 4 and min(zeros) < max(zeros) / 10:
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    if head[:4096].count(0) > 2 + len(head[:4096]) / 50 or head.startswith(BINARY):
        raise ValueError("it is not text; save a workbook or an archive as CSV first")
    return None


def _decoded(stream: Any, encoding: str | None) -> Iterator[bytes]:
    """Bytes in UTF-8, or in whatever extension of ASCII they came in."""
    chunk = stream.read(CHUNK)
    encoding = encoding or _wide_encoding(chunk)
    try:
        decoder = None if encoding is None else codecs.getincrementaldecoder(encoding)()
    except LookupError:
        raise ValueError(f"--encoding {encoding} is unknown") from None
    while chunk:
        yield chunk if decoder is None else decoder.decode(chunk).encode()
        chunk = stream.read(CHUNK)
    if decoder is not None:
        yield decoder.decode(b"", final=True).encode()


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        # A carriage return at the very end may be half of a pair.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            yield _line_feeds(b"".join((rest, memoryview(chunk)[:end])))
        rest = chunk[end:] if end else rest + chunk
        if len(rest) > MAX_LINE:
            raise ValueError("it has no line breaks; write one p-value a line")
    # The end-of-file character of DOS.
    if rest := rest.rstrip(b"\x1a\r"):
        yield _line_feeds(rest + b"\n")


def _line_feeds(lines: bytes) -> bytes:
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in lines else lines


def lines(path: str, encoding: str | None) -> Iterator[bytes]:
    """Chunks of the file, each of whole lines that end in line feeds. "-" is standard input."""
    with ExitStack() as stack:
        file, bar = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb")), None
        if sys.stderr.isatty():
            from tqdm import tqdm

            size = os.fstat(file.fileno()).st_size or None
            bar = stack.enter_context(
                tqdm(total=size, unit="B", unit_scale=True, delay=PROGRESS_DELAY, leave=False)
            )
        stream: Any = io.BufferedReader(_Raw(file, bar))
        faults: tuple[type[Exception], ...] = (UnicodeError,)
        for magic, name in COMPRESSIONS.items():
            if re.match(magic, stream.peek(16)):
                module = import_module(name)
                faults += (EOFError, OSError, getattr(module, "LZMAError", zlib.error))
                stream = stack.enter_context(module.open(stream))
        try:
            yield from _whole_lines(_decoded(stream, encoding))
        except faults as error:
            raise Damaged(str(error)) from None


def text(raw: bytes) -> str:
    """A name or a label. What is not UTF-8 is taken for the Western code page of Windows."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "backslashreplace")
