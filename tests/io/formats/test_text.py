"""Encodings and line ends."""

import pytest
from hcfast._io.formats.text import whole_lines
from tables import CSV

FILES = {
    "marked utf-8": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": CSV.encode("utf-16-le"),
    "unmarked big-endian utf-16": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "code page": CSV.replace("\n", "\r").encode("cp1252"),
    "dos": CSV.replace("\n", "\r\n").encode("cp437") + b"\x1a",
}


@pytest.mark.parametrize("kind", FILES)
def test_reads(kind, assert_reads_diet):
    assert_reads_diet(FILES[kind], "pvalue")


@pytest.mark.parametrize("content", [b"%PDF-1.7 0.5", b"\0\0\0\x07" * 50])
def test_refuses_what_is_not_text(content, refusal):
    assert "not text" in str(refusal(content))


def test_refuses_a_wrong_encoding(refusal):
    assert "encoding='klingon' is unknown" in str(refusal(CSV, encoding="klingon"))
    assert "damaged after line 0" in str(refusal(CSV.encode("cp1252"), encoding="utf-8"))


@pytest.mark.parametrize("size", range(1, 12))
def test_lines_are_whole_wherever_the_chunks_end(size):
    text = b"a,1\r\nbb,22\r\n\r\nc,3\rd,4"
    chunks = (text[start : start + size] for start in range(0, len(text), size))
    found = list(whole_lines(chunks, None))
    assert all(chunk.endswith(b"\n") for chunk in found)
    assert b"".join(found) == b"a,1\nbb,22\n\nc,3\nd,4\n"


def test_refuses_a_line_past_the_limit(refusal):
    assert "longer than the limit of 16 MiB" in str(refusal(b"0.5," * 5_000_000))
    assert "more than the limit of 50,000 columns" in str(refusal(b"0.5," * 1_000_000))
