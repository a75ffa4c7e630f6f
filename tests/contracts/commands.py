"""The commands whose output is recorded, and the files that they read."""

import contextlib
import gc
import gzip
import io
import json
import os
import re
import sys
from unittest import mock

from hcfast.__main__ import main

from contracts import calls, inputs

SUBCOMMANDS = ["test", "pvalue", "critical", "power"]

# Each is run with --json.
SUCCESSES = [
    "test table.csv",
    "test table.csv.gz --column 2 --k0 2 --k1 20 --workers 1",
    "test table.csv --by set --stat bj",
    "test table.csv --where set=a --n 1e3",
    "test table.csv --correlation 0.2 --sides 2",
    "test table.csv --method monte-carlo --replicates 199 --seed 7 --where set=c",
    "test latin.csv --encoding latin-1 --by set",
    "test table.csv --plot qq.png",
    *(f"test {scale}.txt --scale {scale}" for scale in inputs.ON_SCALE),
    *(f"pvalue 3 --n 40 --stat {stat}" for stat in [*calls.STATISTICS, "BJ", "phi:1.5"]),
    *(f"pvalue 3 --n 40 --method {method}" for method in calls.SOLVERS + calls.APPROXIMATIONS),
    "pvalue 3 100 inf --n 1e6 --stat bj",
    "pvalue 3 --n 40 --method monte-carlo --seed 7",
    "pvalue 3 --n 40 --correlation 0.2 --sides 1",
    "critical --n 40",
    "critical --n 1e9 --stat bj --alpha 0.05 0.001",
    "power --n 40 --fraction 0.1 --shift 2",
    "power --n 40 --fraction 0.1 --shift 2 --sides 2 --alpha 0.01",
]
# These solve for an effect.
SEARCHES = ["power --n 40 --fraction 0.1 --power 0.8", "power --n 40 --shift 2 --power 0.8"]

# Each is run as it stands, and with --tsv.
TABLES = ["test table.csv --by set", "critical --n 40 --alpha 0.05 0.01", "pvalue 3 4 --n 40"]

FAILURES = [
    "",
    "unknown",
    "test",
    "pvalue 3",
    "pvalue 3 --n 4.5",
    "pvalue 3 --n 40 --stat unknown",
    "pvalue 3 --n 40 --sides 3",
    "pvalue 3 --n 40 --json --tsv",
    "test table.csv --scale unknown",
    "test absent.csv",
    "test broken.txt",
    "test table.csv --column absent",
    "test table.csv --correlation 0.2",
    "test table.csv --by set --k0 30",
    "pvalue 3 --n 0",
    "pvalue 3 --n 40 --method unknown",
    "critical --n 40 --alpha 2",
    "power --n 40 --shift 2",
]


def write_files(folder):
    rows = [f"{group},{p:.17g}\n" for group, p in zip(inputs.GROUPS, inputs.P, strict=True)]
    table = "set,pvalue\n" + "".join(rows) + "a,NA\n"
    (folder / "table.csv").write_text(table)
    (folder / "table.csv.gz").write_bytes(gzip.compress(table.encode()))
    (folder / "latin.csv").write_bytes(table.replace("a,", "é,").encode("latin-1"))
    (folder / "broken.txt").write_text("0.1\n0.2\n<0.001\n")
    for scale, values in inputs.ON_SCALE.items():
        (folder / f"{scale}.txt").write_text("".join(f"{value:.17g}\n" for value in values))


def run(command):
    """The exit status and the standard output. A process for each command would be slow."""
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with (
        mock.patch.object(sys, "argv", ["hcfast", *command.split()]),
        mock.patch.dict(os.environ),
        contextlib.redirect_stdout(output),
    ):
        try:
            status = main()
        except SystemExit as stop:
            status = stop.code
        finally:
            # The entry point takes the process for its own, and freezes the collector's objects.
            gc.unfreeze()
    return status, output.buffer.getvalue().decode()


def output_of(command):
    status, output = run(command)
    assert status == 0
    return output


def json_of(command):
    return json.loads(output_of(f"{command} --json"))


def columns_of(command, separator):
    """The printed table, as the cells of each column."""
    header, *rows = (line.split(separator) for line in output_of(command).splitlines())
    return {name: [_cell(row[i]) for row in rows] for i, name in enumerate(header)}


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def options_of(subcommand):
    return sorted(set(re.findall(r"--[a-z][a-z0-9-]*", output_of(f"{subcommand} --help"))))
