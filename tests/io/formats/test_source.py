"""Compressed files, whole and damaged."""

import bz2
import contextlib
import gzip
import lzma
import re
import zlib

import pytest
from hcfast._io.formats.compression import BGZIP_END
from hcfast._io.formats.source import CHUNK_BYTES
from hcfast._io.messages import ReadError
from tables import CSV, as_zip, zstd

COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstd.compress,
}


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
    monkeypatch.setattr("hcfast._io.formats.source.PROGRESS_DELAY", 0)
    read(CSV, progress=True)
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize("inner", [CSV.encode(), gzip.compress(CSV.encode())], ids=["csv", "gzip"])
def test_the_one_table_of_a_zip_archive(inner, assert_reads_diet):
    beside = {"d/": "", "__MACOSX/d/._a.csv": "x", "d/.DS_Store": "x", "d/README.txt": "1 2"}
    assert_reads_diet(as_zip({"d/a.csv": inner, **beside}), "pvalue")


def test_an_archive_of_several_tables(read, refusal):
    archive = as_zip({"a.csv": "p\n0.1\n", "b.csv": "p\n0.2\n"})
    assert "several files: 'a.csv', 'b.csv'; choose with `sheet`" in str(refusal(archive))
    assert read(archive, sheet="B.csv").values.tolist() == [0.2]
    assert read(archive, sheet=1).values.tolist() == [0.1]
    assert "sheet='c' is not there" in str(refusal(archive, sheet="c"))
    assert "chooses nothing" in str(refusal(CSV, sheet="a"))
    assert "archive is truncated or damaged" in str(refusal(archive[:-30]))


@pytest.mark.parametrize("pack", [zstd.compress, lambda text: as_zip({"a": text})])
def test_refuses_a_file_that_expands_past_the_limit(pack, refusal, monkeypatch):
    monkeypatch.setattr("hcfast._io.formats.source.HARMLESS_BYTES", 2**20)
    assert "expands past the limit of 200 times" in str(refusal(pack(b"0.5\n" * 10**6)))


def test_refuses_layers_without_end(refusal):
    content = CSV.encode()
    for _ in range(5):
        content = gzip.compress(content)
    assert "packed more than the limit of 4 times" in str(refusal(content))


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_every_cut_and_flipped_byte_of_a_later_stream_is_noticed(kind, read):
    first, second = (COMPRESSORS[kind](part.encode()) for part in (CSV[:99], CSV[99:]))
    if kind == "zstd":
        second = zstd.compress(
            CSV[99:].encode(), options={zstd.CompressionParameter.checksum_flag: 1}
        )
    whole = read(first + second).values.tolist()
    for place in range(1, len(second), 3):
        with pytest.raises(ValueError, match="truncated or damaged"):
            read(first + second[:place])
        flipped = second[:place] + bytes([second[place] ^ 0x10]) + second[place + 1 :]
        # A few bytes of a header, such as its time, do not matter.
        with contextlib.suppress(ReadError):
            assert read(first + flipped).values.tolist() == whole


@pytest.mark.parametrize("kind", ["xz", "bzip2"])
def test_zeros_between_streams_are_padding(kind, assert_reads_diet):
    parts = (COMPRESSORS[kind](part.encode()) + bytes(8) for part in (CSV[:99], "", CSV[99:]))
    assert_reads_diet(b"".join(parts), "pvalue")


def test_bgzip_must_have_its_last_block(assert_reads_diet, refusal):
    def block(text):
        packed = gzip.compress(text.encode())
        size = (len(packed) + 7).to_bytes(2, "little")
        return BGZIP_END[:16] + size + packed[10:]

    assert_reads_diet(block(CSV[:99]) + block(CSV[99:]) + BGZIP_END, "pvalue")
    assert "truncated" in str(refusal(block(CSV)))
    assert "truncated" in str(refusal(block(CSV[:99]) + BGZIP_END + block(CSV[99:])))


def test_zstd_with_a_long_window(assert_reads_diet):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 30})
    assert_reads_diet(packer.compress(CSV.encode()) + packer.flush(), "pvalue")


@pytest.mark.parametrize("name", ["./a.csv", "../up/a.csv", "d/./a.csv"])
def test_a_member_under_a_relative_folder(name, assert_reads_diet):
    assert_reads_diet(as_zip({name: CSV, "./.hidden": "x"}), "pvalue")
