"""Reads the rows of a table, chunk by chunk on threads."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import Floats
from .._base.parallel import Runner
from .source import Damaged

# More threads than this only wait for the file.
MAX_THREADS = 4
# A quotation mark that has been open for this many bytes is a stray one.
MAX_FIELD = 2**15


def _quotes(chunk: bytes) -> int:
    # This is ten times quicker than bytes.count.
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord('"'))) if b'"' in chunk else 0


def _closed(chunks: Iterator[bytes], damage: list[Damaged]) -> Iterator[bytes]:
    """Chunks that do not end inside a quoted field. Damage ends them, so that the lines before it
    can be counted."""
    carried = b""
    try:
        for part in chunks:
            chunk = carried + part
            end, quotes = len(chunk), _quotes(chunk)
            while quotes % 2 and end > len(chunk) - MAX_FIELD:
                start = chunk.rfind(b"\n", 0, end - 1) + 1
                end, quotes = start, quotes - chunk.count(b'"', start, end)
            end = len(chunk) if quotes % 2 else end
            yield chunk[:end]
            carried = chunk[end:]
        yield carried
    except Damaged as error:
        damage.append(error)


def read_rows(
    chunks: Iterator[bytes], layout: Any, line: int, workers: int | None
) -> tuple[Floats, list[tuple[int, float]], NDArray[np.uint32], list[bytes], int]:
    """The values, the logs of those that underflow, group codes, labels, and the missing rows."""
    # These grow in place, where joining arrays at the end would hold the column twice.
    values, codes = bytearray(), bytearray()
    tiny: list[tuple[int, float]] = []
    numbers: dict[bytes, int] = {}
    damage: list[Damaged] = []
    tasks = (partial(_core.read_column, chunk, layout) for chunk in _closed(chunks, damage))
    missing = 0
    try:
        for part, logs, own_codes, labels, absent, lines in Runner(workers).run(tasks, MAX_THREADS):
            tiny += [(len(values) // part.itemsize + i, log) for i, log in logs]
            values += part.data
            shared = [numbers.setdefault(label, len(numbers)) for label in labels]
            codes += np.array(shared, np.uint32)[own_codes].data
            missing, line = missing + absent, line + lines
    except ValueError as error:
        if len(error.args) != 2:
            raise
        raise ValueError(f"line {line + error.args[0]}: {error.args[1]}") from None
    if damage:
        raise damage[0].after(line)
    return np.frombuffer(values), tiny, np.frombuffer(codes, np.uint32), list(numbers), missing
