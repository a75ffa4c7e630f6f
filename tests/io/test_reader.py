"""What the reader returns: values, scale, labels and notes."""

import math
import pickle

import hcfast
import pytest
from support import close
from tables import CSV


def test_a_sound_file_has_no_notes_and_nothing_is_printed(read, capsys):
    column = read(CSV + "g26,NA,0.5\n")
    assert (column.notes, column.missing, column.labels, column.scale) == ([], 1, None, "p")
    assert capsys.readouterr() == ("", "")


def test_the_result_is_what_the_test_takes(read):
    column = read("set,LOG10P\nb,1\na,2\nb,0.1\n", by="set")
    result = hcfast.global_test(column.values, scale=column.scale, groups=column.labels)
    assert result.labels.tolist() == ["a", "b"]
    assert result.pvalue[0] == close(0.01, 1e-12)


def test_the_result_can_be_stored(read):
    column = pickle.loads(pickle.dumps(read(CSV, column="padj", by=1)))
    assert "'padj' looks adjusted" in column.notes[0]
    assert column.labels[:2].tolist() == ["g1", "g2"]
    assert b"_io" not in pickle.dumps(column)


@pytest.mark.parametrize(
    "where", [["TEST=ADD", "chrom=1"], ("2=ADD", "CHROM= 1"), {"TEST": "ADD", "CHROM": 1}]
)
def test_every_condition_applies(where, read):
    content = "CHROM TEST P\n1 ADD 0.1\n1 AGE 0.2\n2 ADD 0.3\n"
    assert read(content, where=where).values.tolist() == [0.1]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"where": "ADD"}, "must be COLUMN=VALUE"),
        ({"where": {"a": [1, 2]}}, "one value for each column"),
        ({"scale": "t"}, "scale='t' is unknown"),
        ({"column": 0}, "column=0 must be at least 1"),
    ],
)
def test_faulty_arguments(arguments, error, read):
    with pytest.raises((ValueError, TypeError), match=error):
        read(CSV, **arguments)


def test_a_value_below_the_range_of_doubles_turns_the_column_into_logarithms(read):
    column = read("p\n1.55e-2170\n0.5\n0\n")
    assert column.scale == "log"
    expected = [math.log(1.55) - 2170 * math.log(10), math.log(0.5), -math.inf]
    assert column.values.tolist() == close(expected, 1e-14)


def test_a_row_without_a_label_is_missing(read):
    column = read("set,p\nchr10,0.1\nchrX,0.2\n,0.5\nchr2,0.3\n", by="set")
    assert (column.labels.tolist(), column.missing) == (["chr10", "chrX", "chr2"], 1)


def test_refuses_a_column_without_values(refusal):
    assert str(refusal("g,p\ng1,NA\n")).endswith("column 'p' has no values")
    assert "has no values where gène=none; gène begins with 'g1'" in str(
        refusal(CSV, where="gène=none")
    )


def test_an_error_keeps_its_file_its_line_and_the_notes_before_it(refusal, tmp_path):
    error = pickle.loads(pickle.dumps(refusal("padj\n0.1\nx\n", column="padj")))
    assert str(error).startswith(f"{tmp_path / 'input'}: line 3: 'x' is not a number")
    assert "looks adjusted" in str(error.notes[0])
