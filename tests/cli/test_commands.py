"""What each subcommand computes."""

import json

import hcfast
import numpy as np
import pytest
from hcfast._cli import main
from support import DIET, close
from tables import CSV, table

SCORES = "SNP TEST z x\na ADD 3 0.1\na COV1 9 0.3\nb ADD -1 0.2\n"
LABELS = ["chr10", "=1+1", "007", "chr2", "12", "Ген"]
GROUPED = "set,p\n" + "".join(f"{label},{(i + 1) / 10}\n" for i, label in enumerate(LABELS))


@pytest.fixture
def answer(capsys):
    """The JSON that a command prints."""

    def answer(line):
        assert main([*line.split(), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert {"statistic", "pvalue", "log_pvalue", "n"} <= set(np.ravel(found)[0])
        return found

    return answer


@pytest.mark.parametrize(("name", "row"), [("P", "{p}"), ("LOG10P", "{log}")])
def test_a_file(name, row, run):
    result = json.loads(run(table(f"{name}\nNA\n", row), "--json")[1])
    assert (result["n"], result["column"], result["missing"]) == (25, name, 1)
    assert result["inflation"] == close(hcfast.inflation(DIET), 1e-12)
    assert result["log_pvalue"] == close(-3.5853032710128327, 1e-12)


def test_options_reach_the_reader_and_the_test(run):
    options = "--scale abs_z --where test=ADD --n 1e3 --stat phi:1.5 --json"
    expected = hcfast.global_test([3, -1], hcfast.PhiDivergence(1.5), scale="abs_z", n=1000)
    assert json.loads(run(SCORES, *options.split())[1])["log_pvalue"] == expected.log_pvalue
    _, out, _ = run(SCORES, "--column", "4", "--where", "TEST=COV1", "--json")
    assert json.loads(out)["pvalue"] == close(0.3, 1e-12)


def test_a_correlation_needs_sides_unless_the_scale_gives_them(run):
    assert "--correlation needs --sides" in run(CSV, "--correlation", "0.2")[2]
    assert run(SCORES, "--correlation", "0.2", "--scale", "z", "--where", "TEST=ADD")[0] == 0


def test_groups(run):
    _, out, _ = run(GROUPED.encode("cp1251"), "--by", "set", "--json", "--encoding", "cp1251")
    rows = json.loads(out)
    assert [row["group"] for row in rows] == ["12", "007", "=1+1", "chr2", "chr10", "Ген"]
    assert [row["pvalue"] for row in rows] == close([0.5, 0.3, 0.2, 0.4, 0.1, 0.6], 1e-12)


def test_a_tiny_threshold_is_taken_from_its_own_group(run):
    _, out, _ = run("set,p\nb,2e-500\na,3e-400\n", "--by", "set", "--json")
    thresholds = [row["threshold"] for row in json.loads(out, parse_float=str)]
    assert thresholds == ["3e-400", "2e-500"]


def test_a_fault_in_one_group_names_its_label(run):
    status, _, err = run("set,p\nz,0.1\na,0.2\na,0.3\n", "--by", "set", "--k1", "2")
    assert status == 1
    assert err.endswith(" (in the group 'z')\n")
    assert err.count("in the group") == 1


@pytest.mark.parametrize("options", ["", "--by set", "--correlation 0.3 --sides 1"])
def test_plot(options, run, tmp_path):
    assert run(GROUPED, "--plot", str(tmp_path / "qq.png"), *options.split())[0] == 0
    assert (tmp_path / "qq.png").read_bytes().startswith(b"\x89PNG")


def test_pvalue(answer):
    assert answer("pvalue 4 --n 1e9")["log_pvalue"] == close(-2.539387738859916, 1e-10)
    assert [row["statistic"] for row in answer("pvalue -1 2 --n 10")] == [-1, 2]


def test_critical(answer):
    b = answer("critical --stat bj --n 1e9 --alpha 0.05")["critical_value"]
    assert hcfast.null_distribution("bj", 10**9).sf(b) == close(0.05, 1e-9)


def test_power(answer):
    command = "power --n 1000 --alpha 0.01 --fraction 0.02"
    assert answer(f"{command} --shift 2.5")["power"] == close(0.677171, 1e-6)
    assert answer(f"{command} --power 0.677171")["shift"] == close(2.5, 1e-6)
    assert main(command.split()) == 1


def test_a_two_sided_statistic(answer):
    found = answer("pvalue 1.358 --stat two-sided:KS --n 1e12")
    assert found["stat"] == "two-sided:ks"
    # Kolmogorov's limit.
    assert found["pvalue"] == close(2 * np.exp(-2 * 1.358**2) - 2 * np.exp(-8 * 1.358**2), 1e-5)


def test_a_generalised_statistic_without_a_correlation_draws_a_warning(run):
    warning = "takes the tests to be independent"
    assert warning in run(CSV, "--stat", "gbj")[2]
    assert warning not in run(CSV, "--stat", "bj")[2]
    assert warning not in run(CSV, "--stat", "gbj", "--correlation", "0", "--sides", "2")[2]


def test_only_discrete_pvalues_draw_a_note_about_ties(run, rng):
    discrete = rng.choice([0.0625, 0.3125, 0.6875, 0.9375], 500)
    for values, has_note in ((discrete, True), (rng.uniform(0.001, 1, 500).round(3), False)):
        status, _, messages = run("p\n" + "\n".join(map(str, values)))
        assert (status, "far more ties" in messages) == (0, has_note)
