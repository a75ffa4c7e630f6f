"""The decompressors. Each imports its module when it is needed, since that takes time."""

import sys
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple


class Decompressor(NamedTuple):
    stream: Any
    # What reading the stream raises if the data are damaged.
    faults: tuple[type[Exception], ...]


def _gzip(stream: Any) -> Decompressor:
    import gzip

    return Decompressor(gzip.GzipFile(fileobj=stream), (EOFError, OSError, zlib.error))


def _bzip2(stream: Any) -> Decompressor:
    import bz2

    return Decompressor(bz2.BZ2File(stream), (EOFError, OSError))


def _xz(stream: Any) -> Decompressor:
    import lzma

    return Decompressor(lzma.LZMAFile(stream), (EOFError, OSError, lzma.LZMAError))


def _zstd(stream: Any) -> Decompressor:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    return Decompressor(zstd.ZstdFile(stream), (EOFError, OSError, zstd.ZstdError))


# A regular expression for the first bytes of each kind of compressed file.
COMPRESSIONS: dict[bytes, Callable[[Any], Decompressor]] = {
    rb"\x1f\x8b": _gzip,
    rb"BZh[1-9]1AY&SY": _bzip2,
    rb"\xfd7zXZ": _xz,
    # A Zstandard file may open with a frame that is to be skipped.
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _zstd,
}
