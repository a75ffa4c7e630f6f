"""Statuses, messages and the standard streams."""

import gzip
import io
import subprocess
import sys

import pytest
from hcfast._cli import main
from support import ROOT
from tables import CSV, table

REFUSED = {
    "line 4: 3.9 is outside [0, 1]; if it is on another scale, pass --scale": CSV.replace(
        "0.039", "3.9"
    ),
    "pass --column; the columns are 'g', 'score'": table("g,score\n", "g{i},{p}"),
    "as in --where TEST=ADD": "SNP TEST P\na ADD 0.1\na COV1 1e-9\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_the_readers_advice_names_options(message, run):
    status, out, err = run(REFUSED[message])
    assert (status, out) == (1, "")
    assert message in err


def test_notes_go_to_standard_error(run):
    status, _, err = run(CSV, "--column", "PADJ")
    assert status == 0
    assert "hcfast: warning: 'padj' looks adjusted" in err
    assert "hcfast: read 25 values from column 'padj'" in err


def test_notes_come_before_an_error(run):
    warning, error = run("padj\n0.1\nx\n", "--column", "padj")[2].splitlines()
    assert warning.startswith("hcfast: warning: ")
    assert error.startswith("hcfast: error: ")


def test_an_absent_file(capsys):
    assert main(["test", "absent.csv"]) == 1
    assert "absent.csv: No such file" in capsys.readouterr().err


def test_standard_input():
    command = [sys.executable, "-m", "hcfast", "test", "-"]
    done = subprocess.run(
        command,
        input=gzip.compress((ROOT / "examples" / "diet.csv").read_bytes()),
        capture_output=True,
        check=True,
    )
    assert b"6.1695\npvalue      0.027728\n" in done.stdout


def test_progress_on_a_terminal(run, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr("hcfast._io.formats.source.PROGRESS_DELAY", 0)
    assert run(CSV)[0] == 0
    assert "%|" in sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--k0 30", "--k0 30"),
        ("--method splitting", "--method splitting needs a correlation matrix; --method exact"),
        ("--method permutation", "pass them with --permuted"),
        ("--column 2 --scale z --correlation 0.1 --sides 2", "--sides 2 contradicts --scale z"),
        ("--method monte-carlo --seed -1", "--seed -1"),
        ("--n 1000 --genomic-control", "--genomic-control needs all the tests"),
    ],
)
def test_the_librarys_advice_names_options(options, message, run):
    assert message in run(CSV, *options.split())[2]
