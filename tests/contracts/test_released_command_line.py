"""The command line keeps its options, defaults, exit statuses and output."""

import json
import subprocess
import sys

import hcfast
import pytest

from contracts import commands
from contracts.values import SEARCH_TOLERANCE, TOLERANCE, assert_kept, recorded

RELEASED = recorded("command_line")


@pytest.fixture
def _among_the_files(tmp_path, monkeypatch):
    commands.write_files(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("subcommand", RELEASED["options"])
def test_options(subcommand):
    assert set(RELEASED["options"][subcommand]) <= set(commands.options_of(subcommand))


@pytest.mark.usefixtures("_among_the_files")
@pytest.mark.parametrize("command", RELEASED["json"])
def test_json(command):
    tolerance = SEARCH_TOLERANCE if command in commands.SEARCHES else TOLERANCE
    assert_kept(commands.json_of(command), RELEASED["json"][command], tolerance)


@pytest.mark.usefixtures("_among_the_files")
@pytest.mark.parametrize("command", commands.TABLES)
def test_tables(command):
    assert_kept(commands.columns_of(command, None), RELEASED["text"][command])
    assert_kept(commands.columns_of(f"{command} --tsv", "\t"), RELEASED["tsv"][command])


@pytest.mark.usefixtures("_among_the_files")
@pytest.mark.parametrize("command", RELEASED["statuses"])
def test_failures(command):
    assert commands.run(command) == (RELEASED["statuses"][command], "")


def test_version():
    assert commands.output_of("--version") == f"hcfast {hcfast.__version__}\n"


def test_the_module_runs_and_reads_standard_input(tmp_path):
    commands.write_files(tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "hcfast", "test", "-", "--json"],
        input=(tmp_path / "table.csv").read_bytes(),
        capture_output=True,
        check=True,
    )
    assert_kept(json.loads(done.stdout), RELEASED["json"]["test table.csv"])
