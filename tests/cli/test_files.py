"""Invented files in the layouts of real programs, each with the outcome that it must have."""

import json

import pytest
from hcfast._cli import main
from support import ROOT, close, expected


@pytest.mark.parametrize(
    "case", expected("files.csv"), ids=lambda case: f"{case['file']} {case['options']}"
)
def test_outcome(case, capsys):
    if case["file"].endswith(".parquet"):
        pytest.importorskip("pyarrow")
    path = ROOT / "tests" / "io" / "files" / case["file"]
    status = main(["test", str(path), *case["options"].split(), "--json"])
    out, err = capsys.readouterr()
    assert case["mentions"] in err
    assert ("warning" in err) == (case["outcome"] == "warns")
    if case["outcome"] == "refuses":
        assert (status, out) == (1, "")
    else:
        # The table has five digits.
        assert json.loads(out)["pvalue"] == close(float(case["pvalue"]), 5e-5)
