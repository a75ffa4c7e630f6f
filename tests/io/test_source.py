"""Compressed files, whole and damaged."""

import bz2
import gzip
import lzma
import re
import zlib

import pytest
from hcfast._io.source import CHUNK_BYTES
from tables import CSV

COMPRESSORS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress}


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_compressed(kind, assert_reads_diet):
    assert_reads_diet(COMPRESSORS[kind](CSV.encode()), "pvalue")


def test_gzip_in_members_as_bgzip_writes_it(assert_reads_diet):
    members = gzip.compress(CSV[:99].encode()) + gzip.compress(CSV[99:].encode())
    assert_reads_diet(members, "pvalue")


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_cut_short_before_any_data(kind, refusal):
    start = COMPRESSORS[kind](CSV.encode())[:14]
    assert "truncated or damaged after line 0" in str(refusal(start))


@pytest.mark.parametrize("workers", [1, 2])
def test_damage_is_placed_after_the_lines_that_were_read(workers, refusal):
    text = b"0.12345\n" * 500_000
    truncated = gzip.compress(text)[:-99]
    readable = len(zlib.decompressobj(wbits=31).decompress(truncated))
    whole_chunks = text[: readable - readable % CHUNK_BYTES]
    assert len(whole_chunks) > 2 * CHUNK_BYTES
    line = re.search(r"damaged after line (\d+)", str(refusal(truncated, workers=workers)))[1]
    assert int(line) == whole_chunks.count(b"\n")


def test_progress_is_shown_on_request(read, capsys, monkeypatch):
    monkeypatch.setattr("hcfast._io.source.PROGRESS_DELAY", 0)
    read(CSV, progress=True)
    assert "%|" in capsys.readouterr().err
