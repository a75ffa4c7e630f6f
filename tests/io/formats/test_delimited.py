"""The rows of delimited text: their values, their faults, and the joining of chunks."""

import math

import numpy as np
import pytest
from support import close
from tables import CSV, table


@pytest.mark.parametrize(
    ("content", "line", "reason"),
    [
        (CSV.replace("0.039", "<0.001"), 4, "'<0.001' is censored"),
        ("<0.001\n0.5\n0.2\n", 1, "'<0.001' is censored"),
        (CSV.replace("\n", "\r\n\r\n").replace("0.039", "O.04"), 7, "'O.04' is not a number"),
        ("p\n0.1\n#DIV/0!\n0.2\n", 3, "'#DIV/0!' is not a number"),
        (CSV.replace("0.039", "3.9"), 4, "3.9 is outside [0, 1]; if it is on another scale"),
        (CSV.replace("0.039", "0,039"), 4, "it has 4 fields"),
        (CSV[:-8], 26, "it has 2 fields"),
        (CSV.replace("g3,", "#g3,"), 4, "it starts with #"),
        (CSV.replace("0.039,", '0.039,"'), 4, "a quotation mark"),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_a_faulty_row_is_reported_with_its_line(content, line, reason, refusal):
    error = refusal(content)
    assert error.line == line
    assert f"line {line}: {reason}" in str(error)


@pytest.mark.parametrize(
    "content",
    ["p\nNA\n0.1\n\n#N/A\n0.2\n", "NA\n0.1\n\nnan\n0.2\n", "g,p\na,\nb,0.1\nc,NA\nd,0.2\ne,.\n"],
)
def test_counts_missing_values(content, read):
    column = read(content)
    assert (column.values.tolist(), column.missing) == ([0.1, 0.2], 3)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_file_of_many_chunks(workers, read, rng):
    p = rng.random(150_000)
    column = read(table("id\tp\r\n", "{i}\t{p}\r", p), workers=workers)
    np.testing.assert_array_equal(column.values, p)


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("quoted", ["{}", '"{}"', '"{}, ""x"""'])
def test_wide_rows_of_any_length(delimiter, quoted, read, rng):
    p = rng.random(500).tolist()
    names = [f"c{i}" for i in range(14)]
    rows = [[*names[:9], "pvalue", *names[9:]]]
    for value in p:
        words = [quoted.format("w" * length) for length in rng.integers(1, 70, len(names))]
        rows.append([*words[:9], repr(value), *words[9:]])
    assert read("".join(delimiter.join(row) + "\n" for row in rows)).values.tolist() == p


def test_faults_labels_and_tiny_values_across_chunks(read, refusal):
    content = "set,note,p\n" + "b,,0.5\n" * 1000 + 'b,"two\nlines",0.5\n' * 149_000 + "a,,1e-400\n"
    column = read(content, by="set")
    assert column.labels.tolist() == ["b"] * 150_000 + ["a"]
    assert column.values[-1] == close(-400 * math.log(10), 1e-13)
    assert refusal(content + "a,,x\n").line == 299_003


def test_labels_in_a_code_page(read):
    content = "set,p\nГен,0.1\n".encode("cp1251")
    assert read(content, by="set", encoding="cp1251").labels.tolist() == ["Ген"]
    note = read(content, by="set").notes[-1]
    assert note.is_warning
    assert "is not UTF-8, and was read as cp1252" in str(note)


def test_the_users_own_marks_of_a_missing_value(read, refusal):
    content = "id,z\na,-9.0\nb,1.5\nc,failed\nd,-9\ne,0.5\n"
    assert "'failed' is not a number; if it marks a missing value, pass it as `na`" in str(
        refusal(content)
    )
    column = read(content, na=[-9, "failed"])
    assert (column.values.tolist(), column.missing) == ([1.5, 0.5], 3)
    assert read("p\n0.5\n1\n0.2\n", na=1).values.tolist() == [0.5, 0.2]


@pytest.mark.parametrize(
    "text",
    [
        "id\tchr\tp\n" + "a\t1\t0.1\n" * 5 + "b 1 0.2\n",
        "id\tchr p\n" + "a\t1 0.1\n" * 5 + "b\t1 0.2\n",
        "id chr p\n" + "a\t1\t0.1\n" * 5 + "b \t1\t 0.2\n",
    ],
)
def test_spaces_mixed_with_tabs(text, read):
    assert read(text, by="chr").values.tolist() == [0.1] * 5 + [0.2]
