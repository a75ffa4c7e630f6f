"""Any bytes give values, or a ReadError. If that names a line, the file has it."""

import gzip
import random

import pytest
from hcfast._base.scales import Scale
from hcfast._io.formats import source
from hcfast._io.messages import ReadError
from tables import as_parquet, as_workbook, as_zip, zstd

TABLES = [
    b"p\n0.5\n1e-400\nNA\n0,25\n",
    b"0.1\r\n0.2\r\n0.3\r\n",
    b'"","set","p"\n"1","a,b",0.5\n"2","two\nlines",0.01\n"3","",1\n',
    b"# a comment\n#CHROM\tset\tTEST\tP\n1\ta\tADD\t0.5\n2\tb\tADD\t5e-8\n",
    b'  set   z    p\n "a b"  1.5  0.13\n  c    -2   0.05\n',
    b"A title, 2024\n\nset;-log10(p)\ng\xe8ne;1,5\nb;300\n",
    b"| set | p |\n|---|---|\n| a | 5 % |\n",
    b"set,pval,mlogp\na,0.5,0.30103\na,0,400.2\nb,0.01,2\n",
    b"set beta se\na 0.5 0.1\na -1 0\nb 2 1.5\n",
    b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tt\n1\t5\ta\tA\tC\t.\t.\t.\tES:LP\t1:2\n",
]
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#.-e019\x00\x1a\x1f\xa0\xff'),
    *(text.encode() for text in ["\ufeff", "\u2212", "\u2028", "\x85", "²", "٣", "<", "inf", "p"]),
]
ARGUMENTS = [{}, {}, {"by": "set"}, {"column": "1"}, {"where": "set=a"}, {"encoding": "utf-8"}]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.randrange(5)):
        start = rng.randrange(len(content) + 1)
        copied = content[rng.randrange(len(content) + 1) :][: rng.randrange(20)]
        inserted = rng.choice([b"", rng.randbytes(1), copied, *rng.choices(PIECES, k=3)])
        content[start : start + rng.choice([0, 0, 1, 8])] = inserted
    return bytes(content)


def fault_of(read, content, arguments):
    """The error of reading, or None once the values have been checked."""
    try:
        column = read(content, workers=1, **arguments)
    except ReadError as error:
        return error
    least, most = Scale(column.scale).range
    assert len(column.values) > 0
    assert ((least <= column.values) & (column.values <= most)).all(), content
    assert column.inflation is None or column.inflation >= 0, content
    if column.labels is not None:
        assert len(column.labels) == len(column.values), content
    return None


@pytest.mark.parametrize("chunk_bytes", [7, source.CHUNK_BYTES])
def test_mutated_tables(read, monkeypatch, chunk_bytes):
    monkeypatch.setattr(source, "CHUNK_BYTES", chunk_bytes)
    rng = random.Random(chunk_bytes)
    faults = []
    for _ in range(800):
        content = mutated(rng.choice(TABLES), rng)
        fault = fault_of(read, content, rng.choice(ARGUMENTS))
        if fault is not None and fault.line is not None:
            assert 1 <= fault.line <= len(content.splitlines()), content
        faults.append(fault)
    # The mutations are neither all harmless nor all fatal.
    assert 100 < faults.count(None) < 700


@pytest.mark.parametrize(
    "pack",
    [
        lambda text: gzip.compress(text, mtime=0),
        lambda text: text.decode("cp1252").encode("utf-16"),
    ],
    ids=["gzip", "UTF-16"],
)
def test_mutated_encodings(read, pack):
    rng = random.Random(1)
    faults = [fault_of(read, mutated(pack(rng.choice(TABLES)), rng), {}) for _ in range(300)]
    assert 20 < faults.count(None) < 280


@pytest.mark.parametrize(
    "content",
    [
        zstd.compress(TABLES[3]),
        as_zip({"a.tsv": TABLES[3]}),
        as_parquet({"set": ["a", "b"], "p": [0.5, 0.25]}),
        as_workbook({"one": [["set", "p"], ["a", 0.5]]}),
    ],
    ids=["zstd", "zip", "Parquet", "Excel"],
)
def test_mutated_binary_files(read, content):
    rng = random.Random(2)
    faults = []
    for _ in range(200):
        # Overwriting keeps the offsets right, and so gets further than an insertion would.
        damaged = bytearray(mutated(content, rng) if rng.random() < 0.3 else content)
        damaged[rng.randrange(len(damaged))] ^= rng.choice([0, 1, 16, 255])
        faults.append(fault_of(read, bytes(damaged), {}))
    assert 10 < faults.count(None) < 190
