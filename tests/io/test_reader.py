"""What the reader returns: values, scale, labels and notes."""

import math
import pickle

from hcfast._base.scales import Scale
from support import close
from tables import CSV


def test_notes_are_returned_and_nothing_is_printed(read, capsys):
    warning, summary = read(CSV + "g26,0.5,NA\n", column="PADJ").notes
    assert (warning.is_warning, summary.is_warning) == (True, False)
    assert "'padj' looks adjusted" in str(warning)
    assert str(summary) == (
        "read 25 values from column 'padj', on the scale p; 1 missing, and left out"
    )
    assert capsys.readouterr() == ("", "")


def test_a_value_below_the_range_of_doubles_turns_the_column_into_logarithms(read):
    column = read("p\n1.55e-2170\n0.5\n0\n")
    assert column.scale is Scale.LOG
    expected = [math.log(1.55) - 2170 * math.log(10), math.log(0.5), -math.inf]
    assert column.values.tolist() == close(expected, 1e-14)


def test_labels_are_in_natural_order(read):
    column = read("set,p\nchr10,0.1\nchrX,0.2\nchr2,0.3\nchr10,0.4\n,0.5\n", by="set")
    assert column.labels == ["chr2", "chr10", "chrX"]
    assert (column.codes.tolist(), column.missing) == ([1, 2, 0, 1], 1)
    assert read(CSV).codes is None


def test_refuses_a_column_without_values(refusal):
    assert str(refusal("g,p\ng1,NA\n")).endswith("column 'p' has no values")
    assert str(refusal(CSV, where="gène=none")).endswith("has no values where gène=none")


def test_an_error_keeps_its_file_its_line_and_the_notes_before_it(refusal, tmp_path):
    error = pickle.loads(pickle.dumps(refusal("padj\n0.1\nx\n", column="padj")))
    assert str(error) == f"{tmp_path / 'input'}: line 3: 'x' is not a number"
    assert "looks adjusted" in str(error.notes[0])
