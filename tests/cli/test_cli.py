"""The command line, on the files that people have."""

import bz2
import gzip
import io
import json
import math
import subprocess
import sys

import hcfast
import numpy as np
import pytest
from hcfast._cli import main
from support import DIET, ROOT, close


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["test", str(path), *options])
        return status, *capsys.readouterr()

    return run


def table(header, row, p=DIET):
    return header + "".join(
        row.format(i=i + 1, p=x, log=-math.log10(x), c=str(x).replace(".", ",")) + "\n"
        for i, x in enumerate(p)
    )


CSV = table("gène,pvalue,padj\n", "g{i},{p},0.9")
FILES = {
    "bare": (table("", "{p}"), "1"),
    "bare with commas": (table("", "{c}"), "1"),
    "any lone name": (table("Ergebnis 2\n", " {c} "), "Ergebnis 2"),
    "labels without a header": (table("", "rs{i}\t{p}"), "2"),
    "plink 1": (
        table(
            " CHR    SNP   BP  A1  CHISQ       P   OR\n", "   1  rs{i}   {i}   A   1.2   {p}  1.1 "
        ),
        "P",
    ),
    "plink 2": (
        table("#CHROM\tPOS\tID\tTEST\tZ_STAT\tP\tERRCODE\n", "1\t{i}\t.\tADD\t0.3\t{p}\t."),
        "P",
    ),
    "plink adjusted": (table("SNP UNADJ GC BONF FDR_BH\n", "rs{i} {p} 0.5 1 0.9"), "UNADJ"),
    "regenie": (
        table("##MASKS=<M1>\nCHROM GENPOS ID CHISQ LOG10P EXTRA\n", "1 {i} v{i} 2.5 {log} NA"),
        "LOG10P",
    ),
    "saige": (
        table("CHR\tPOS\tp.value\tp.value.NA\tIs.SPA\n", "1\t{i}\t{p}\t0.5\ttrue"),
        "p.value",
    ),
    "deseq2": (table('"","baseMean","stat","pvalue","padj"\n', '"g{i}",10.5,1.2,{p},NA'), "pvalue"),
    "limma": (
        table("logFC\tt\tP.Value\tadj.P.Val\tB\n", "g{i}\t0.1\t0.2\t{p}\t0.9\t0.3"),
        "P.Value",
    ),
    "write.table": (table('"t" "P.Value" "adj.P.Val"\n', '"gene {i}" 0.2 {p} 0.9'), "P.Value"),
    "seurat": (table("p_val,avg_log2FC,pct.1,p_val_adj\n", "g{i},{p},0.2,0.3,1"), "p_val"),
    "lm": (table("term,Estimate,Pr(>|t|)\n", "x{i},0.5,{p}"), "Pr(>|t|)"),
    "gemma": (table("rs\tp_hwe\tp_wald\n", "rs{i}\t0.5\t{p}"), "p_wald"),
    "semicolons": (table("sep=;\nGen;Wert;P-WERT\n", "g{i};1,5;{c}"), "P-WERT"),
    "semicolons inside": (table("id,info,p\n", "v{i},AC=1;AF=0.5;DP=3,{p}"), "p"),
    "trailing delimiters": (table("id,p\n", "g{i},{p},"), "p"),
    "titles": ("P values,2024,\n\n# by R\n" + CSV + ",,\n# end\n", "pvalue"),
    "concatenated": (CSV.replace("g9,", "gène,pvalue,padj\ng9,"), "pvalue"),
    "marked": (CSV.encode("utf-8-sig"), "pvalue"),
    "utf-16": (CSV.replace("\n", "\r\n").encode("utf-16"), "pvalue"),
    "unmarked utf-16": (CSV.encode("utf-16-le"), "pvalue"),
    "code page": (CSV.replace("\n", "\r").encode("cp1252"), "pvalue"),
    "gzip in members": (
        gzip.compress(CSV[:99].encode()) + gzip.compress(CSV[99:].encode()),
        "pvalue",
    ),
    "bzip2": (bz2.compress(CSV.encode(), 1), "pvalue"),
}


@pytest.mark.parametrize("kind", FILES)
def test_reads(kind, run):
    content, column = FILES[kind]
    status, out, err = run(content, "--json")
    assert status == 0, err
    result = json.loads(out)
    assert (result["n"], result["column"], result["missing"]) == (25, column, 0)
    assert result["log_pvalue"] == close(-3.5853032710128327, 1e-12)
    assert repr(column) in err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("0.039", "<0.001"), "line 4: '<0.001' is censored"),
        ("<0.001\n0.5\n0.2\n", "line 1: '<0.001' is censored"),
        (CSV.replace("\n", "\r\n\r\n").replace("0.039", "O.04"), "line 7: 'O.04' is not a number"),
        ("p\n0.1\n#DIV/0!\n0.2\n", "line 3: '#DIV/0!' is not a number"),
        (CSV.replace("0.039", "3.9"), "line 4: 3.9 is outside [0, 1]"),
        (CSV.replace("0.039", "0,039"), "line 4: it has 4 fields"),
        (CSV[:-8], "line 26: it has 2 fields"),
        (CSV.replace("g3,", "#g3,"), "line 4: it starts with #"),
        (CSV.replace("0.039,", '0.039,"'), "line 4: a quotation mark"),
        (
            gzip.compress(table("p\n", "{p}", np.linspace(0.1, 1, 150_000)).encode())[:-999],
            "truncated or damaged after line",
        ),
        (table("g,padj,FDR\n", "g{i},{p},{p}"), "'padj', 'FDR' will not do"),
        (table("qvalue\n", "{p}"), "unadjusted"),
        (table("g,p_wald,p_lrt\n", "g{i},{p},{p}"), "'p_wald' (column 2), 'p_lrt' (column 3)"),
        (table("g,score\n", "g{i},{p}"), "pass --column; the columns are 'g', 'score'"),
        (table("g,logP\n", "g{i},{p}"), "pass --scale"),
        ("SNP TEST P\na ADD 0.1\na COV1 1e-9\n", "--where TEST=ADD"),
        (b"PK\x03\x04workbook", "not text"),
        ("", "no numbers"),
        ("g,p\ng1,NA\n", "no values"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_refuses(content, message, run):
    status, out, err = run(content)
    assert (status, out) == (1, "")
    assert message in err


def test_counts_missing_values(run):
    for content in (
        "p\nNA\n0.1\n\n#N/A\n0.2\n",
        "NA\n0.1\n\nnan\n0.2\n",
        "g,p\na,\nb,0.1\nc,NA\nd,0.2\ne,.\n",
    ):
        _, out, err = run(content, "--json")
        assert (json.loads(out)["n"], json.loads(out)["missing"]) == (2, 3)
        assert "3 missing" in err


def test_values_below_the_range_of_doubles(run):
    content = "p\n1.55e-2170\n0.5\n"
    assert "pvalue      3.1e-2170\n" in run(content)[1]
    assert "threshold   1.55e-2170\n" in run(content)[1]
    assert "\t3.1e-2170\t" in run(content, "--tsv")[1]
    result = json.loads(run(content, "--json")[1], parse_float=str, parse_constant=pytest.fail)
    assert (result["statistic"], result["pvalue"]) == ("Infinity", "3.1e-2170")
    status, out, err = run("p\n0\n0.5\n", "--json")
    assert (status, json.loads(out)["log_pvalue"]) == (0, "-Infinity")
    assert "warning: a p-value of exactly 0" in err


def test_options(run):
    content = "SNP TEST z x\na ADD 3 0.1\na COV1 9 0.3\nb ADD -1 0.2\n"
    options = [
        "--scale",
        "abs_z",
        "--where",
        "test=ADD",
        "--n",
        "1e3",
        "--stat",
        "phi:1.5",
        "--json",
    ]
    expected = hcfast.global_test([3, -1], hcfast.PhiDivergence(1.5), scale="abs_z", n=1000)
    assert json.loads(run(content, *options)[1])["log_pvalue"] == expected.log_pvalue
    assert json.loads(run(content, "--column", "4", "--where", "TEST=COV1", "--json")[1])[
        "pvalue"
    ] == close(0.3, 1e-12)
    assert "looks adjusted" in run(CSV, "--column", "PADJ")[2]


def test_groups(run):
    labels = ["chr10", "=1+1", "SEPT2", "007", "chr2", "12", "2310009E13", "Ген"]
    content = "set,p\n" + "".join(f"{label},{(i + 1) / 10}\n" for i, label in enumerate(labels))
    rows = json.loads(
        run(content.encode("cp1251"), "--by", "set", "--json", "--encoding", "cp1251")[1]
    )
    assert {row["group"]: row["pvalue"] for row in rows} == pytest.approx(
        {label: (i + 1) / 10 for i, label in enumerate(labels)}
    )
    cells = [line.split("\t")[0] for line in run(content, "--by", "set", "--tsv")[1].splitlines()]
    assert cells == [
        "group",
        "12",
        "'007",
        "'2310009E13",
        "'=1+1",
        "'SEPT2",
        "chr2",
        "chr10",
        "Ген",
    ]
    assert "pass --encoding" in run(content.encode("cp1251"), "--by", "set")[2]
    assert "(in the group 'chr10')" in run(content, "--by", "set", "--k1", "2")[2]


def test_a_file_of_many_chunks(run, rng):
    p = rng.random(150_000)
    result = json.loads(run(table("id\tp\r\n", "{i}\t{p}\r", p), "--json")[1])
    assert (result["n"], result["log_pvalue"]) == (len(p), hcfast.global_test(p).log_pvalue)


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("quoted", ["{}", '"{}"', '"{}, ""x"""'])
def test_wide_rows_of_any_length(delimiter, quoted, run, rng):
    p, names = rng.random(500), [f"c{i}" for i in range(14)]
    rows = [[*names[:9], "pvalue", *names[9:]]]
    for value in p.tolist():
        words = [quoted.format("w" * length) for length in rng.integers(1, 70, len(names))]
        rows.append([*words[:9], repr(value), *words[9:]])
    result = json.loads(run("".join(delimiter.join(row) + "\n" for row in rows), "--json")[1])
    assert (result["n"], result["log_pvalue"]) == (len(p), hcfast.global_test(p).log_pvalue)


def test_faults_and_labels_across_chunks(run):
    content = "set,note,p\n" + "b,,0.5\n" * 1000 + 'b,"two\nlines",0.5\n' * 149_000 + "a,,1e-400\n"
    rows = json.loads(run(content, "--by", "set", "--json")[1])
    assert [(row["group"], row["n"]) for row in rows] == [("a", 1), ("b", 150_000)]
    assert rows[0]["log_pvalue"] == close(-400 * math.log(10), 1e-13)
    assert "line 299003: 'x' is not a number" in run(content + "a,,x\n")[2]


def test_plot(run, tmp_path):
    assert run(CSV, "--plot", str(tmp_path / "qq.png"))[0] == 0
    assert (tmp_path / "qq.png").read_bytes().startswith(b"\x89PNG")


def test_other_commands(capsys):
    def answer(line):
        assert main([*line.split(), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert {"statistic", "pvalue", "log_pvalue", "n"} <= set(np.ravel(found)[0])
        return found

    assert answer("pvalue 4 --n 1e9")["log_pvalue"] == close(-2.539387738859916, 1e-10)
    assert [row["statistic"] for row in answer("pvalue -1 2 --n 10")] == [-1, 2]
    b = answer("critical --stat bj --n 1e9 --alpha 0.05")["critical_value"]
    assert hcfast.null_distribution("bj", 10**9).sf(b) == close(0.05, 1e-9)
    assert answer("power --n 1000 --alpha 0.01 --fraction 0.02 --shift 2.5")["power"] == close(
        0.677171, 1e-6
    )
    assert answer("power --n 1000 --alpha 0.01 --fraction 0.02 --power 0.677171")["shift"] == close(
        2.5, 1e-6
    )
    assert main(["power", "--n", "10"]) == main(["test", "absent.csv"]) == 1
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
    monkeypatch.setattr("hcfast._io.source.PROGRESS_DELAY", 0)
    assert run(CSV)[0] == 0
    assert "%|" in sys.stderr.getvalue()
