"""Tail probabilities against independent values, closed forms, and one another."""

import math
import os
import subprocess
import sys

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import special
from support import ROOT, STATS, close, expected, random_ranks, same_log

ROWS = expected("null_tail.csv")
REACH = {
    "exact": 1e12,
    "collocation": 1e12,
    "multiscale": 1e6,
    "eiger": 5000,
    "noe": 1000,
    "steck": 500,
}


def logsf(row, method, package=hcfast):
    ranks = {"k0": int(row["k0"]), "k1": int(row["k1"])}
    return package.null_distribution(row["stat"], int(row["n"]), method=method, **ranks).logsf(
        float(row["b"])
    )


@pytest.mark.parametrize("method", REACH)
def test_expected_values(method):
    for row in (row for row in ROWS if int(row["n"]) <= REACH[method]):
        assert logsf(row, method) == same_log(float(row["logsf"])), row


def test_multiscale_at_ten_million():
    row = next(row for row in ROWS if row["n"] == "10000000" and row["stat"] == "mhc")
    assert logsf(row, "multiscale") == same_log(float(row["logsf"]))


def test_eiger_at_thirty_thousand():
    row = next(row for row in ROWS if row["n"] == "30000" and row["stat"] == "bj")
    assert logsf(row, "eiger") == same_log(float(row["logsf"]))


@pytest.mark.parametrize(("method", "reach"), [("exact", 1000), ("noe", 100), ("steck", 10)])
def test_reference_expected_values(method, reach):
    for row in (row for row in ROWS if int(row["n"]) <= reach):
        assert logsf(row, method, reference) == same_log(float(row["logsf"])), row


def test_portable_path():
    script = """
import hcfast, numpy
from inference import test_global_test
from null import test_simulation, test_tail
assert hcfast._core.instruction_set() == "portable"
test_tail.REACH["multiscale"] = 1e5
for method in ("collocation", "multiscale"):
    test_tail.test_expected_values(method)
rng = numpy.random.default_rng(0)
for n in (1000, 60_001):
    test_global_test.test_bucketed_arrays_agree_with_sorting("uniform", n, rng)
test_simulation.test_draws_follow_the_exact_law("bj", 300)
"""
    environment = {**os.environ, "HCFAST_PORTABLE": "1"}
    command = [sys.executable, "-c", "import hcfast._core" + script]
    subprocess.run(command, cwd=ROOT / "tests", env=environment, check=True)


@pytest.mark.parametrize(
    ("method", "n"),
    [("multiscale", 10**power) for power in (0, 1, 3, 6)]
    + [("collocation", 10**power) for power in (2, 6, 9, 12)],
)
def test_daniels(method, n):
    thresholds = np.array([0.01, 3.0, 5000.0])
    assert hcfast.null_distribution("simes", n, method=method).logsf(thresholds) == same_log(
        -thresholds
    )


@pytest.mark.parametrize("n", [10, 1000, 10**6])
def test_smirnov(n):
    thresholds = np.array([0.3, 3.0])
    exact = special.smirnov(n, thresholds / math.sqrt(n))
    for method in ("multiscale", "collocation"):
        assert hcfast.null_distribution("ks", n, method=method).sf(thresholds) == close(
            exact, 1e-10
        )


@pytest.mark.parametrize("n", [10**9, 10**12])
def test_smirnov_expansion(n):
    """The terms left out are of order b^5/n^1.5."""
    for b in (0.2, 1.3, 4.0):
        series = 1 - 2 * b / (3 * math.sqrt(n)) + 2 * b**2 / (3 * n) * (1 - 2 * b**2 / 3)
        assert hcfast.null_distribution("ks", n).logsf(b) == same_log(math.log(series) - 2 * b**2)


def random_threshold(rng):
    return [
        rng.uniform(-3, 6),
        rng.uniform(0, 5),
        10 ** rng.uniform(0, 2.5),
        10 ** rng.uniform(-3, 9),
    ][rng.integers(4)]


@pytest.mark.parametrize("stat", STATS, ids=str)
def test_solvers_agree(stat, rng):
    for _ in range(40):
        n = int(10 ** rng.uniform(0, 5))
        ranks, b = random_ranks(rng, n), random_threshold(rng)
        methods = (
            ["exact", "collocation"] + ["eiger"] * (n < 2000) + ["noe"] * (n < 200 and b < 1e6)
        )
        value = hcfast.null_distribution(stat, n, method="multiscale", **ranks).logsf(b)
        for method in methods:
            other = hcfast.null_distribution(stat, n, method=method, **ranks).logsf(b)
            assert other == same_log(value, 1e-11), (n, ranks, b, method)


@pytest.mark.parametrize("stat", STATS, ids=str)
def test_collocation_resolves_any_request(stat, rng):
    for _ in range(25):
        n = int(10 ** rng.uniform(6, 12))
        null = hcfast.null_distribution(stat, n, method="collocation", **random_ranks(rng, n))
        b = random_threshold(rng) if rng.random() < 0.9 else 10 ** rng.uniform(9, 308)
        here, beyond = null.logsf([b, b + 0.01 * abs(b)])
        assert 0 >= here >= beyond


@pytest.mark.parametrize("stat", STATS, ids=str)
def test_reference_agrees(stat, rng):
    for _ in range(6):
        n = int(rng.integers(1, 80))
        ranks, b = random_ranks(rng, n), rng.uniform(-2, 7)
        fast, plain = (
            package.null_distribution(stat, n, **ranks) for package in (hcfast, reference)
        )
        assert fast.boundary(b) == pytest.approx(plain.boundary(b), rel=1e-11, abs=1e-15)
        assert fast.logsf(b) == same_log(plain.logsf(b))
        assert fast.cdf(b) == close(plain.cdf(b), 1e-9)
    assert fast.isf(0.01) == close(plain.isf(0.01), 1e-9)


@pytest.mark.parametrize("stat", ["hc", "mhc", "bj", "ell"])
def test_no_jump_where_the_planner_changes_solver(stat):
    chosen = set()
    for k1 in range(595, 640):
        exact, multiscale, collocation, eiger = (
            hcfast.null_distribution(stat, 2000, k1=k1, method=method).sf(3.5)
            for method in ("exact", "multiscale", "collocation", "eiger")
        )
        assert exact == close(eiger, 1e-11)
        # The last bits of a value tell which solver gave it.
        if multiscale != collocation:
            chosen.add({multiscale: "multiscale", collocation: "collocation"}[exact])
    assert chosen == {"multiscale", "collocation"}
