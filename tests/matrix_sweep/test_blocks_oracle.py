"""The oracle of the sweep agrees with every answer that is known in another way."""

import math

import hcfast
import numpy as np
import pytest
from oracles.blocks import Blocks
from support import expected

from matrix_sweep.cases import FAMILIES, Case, read_cases
from matrix_sweep.generate import CASES, crossing, with_truth


def case_of(name, sides, *kinds):
    return Case(0, "blocks", name, sides, 1, None, kinds, shuffled=False)


def log_tail(case, threshold):
    event = crossing(case, case.plain_null(), threshold)
    found, error = event.log_tail(4000, np.random.default_rng(0))
    assert error < 0.03
    return found, error


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("rho", [0.0, 0.05, 0.9])
@pytest.mark.parametrize(
    ("name", "threshold"), [("bj", 4), ("bj", 36), ("hc", 1e140), ("mhc", 5), ("gbj", 30)]
)
def test_a_common_correlation(name, threshold, rho, sides):
    exact = hcfast.null_distribution(name, 16, correlation=rho, sides=sides).logsf(threshold)
    kind = Blocks(1, 16, rho) if rho else Blocks(8, 2, 0.0)
    found, error = log_tail(case_of(name, sides, kind), threshold)
    assert abs(found - exact) < 4 * error + 1e-7


@pytest.mark.parametrize("row", expected("blocks.csv"), ids=lambda row: row["b"])
def test_one_block_among_independent_tests(row):
    n, size = int(row["n"]), int(row["size"])
    case = case_of("bj", 2, Blocks(1, size, float(row["rho"])), Blocks(1, n - size, 0.0))
    found, error = log_tail(case, float(row["b"]))
    assert float(row["logsf_low"]) - 4 * error < found < float(row["logsf_high"]) + 4 * error


@pytest.mark.parametrize(
    "row", [row for row in expected("correlated.csv") if row["matrix"].startswith("copies")]
)
def test_copies(row):
    kinds = [Blocks(*map(int, part.split("x")), 1.0) for part in row["matrix"].split()[1:]]
    found, error = log_tail(case_of(row["stat"], int(row["sides"]), *kinds), float(row["b"]))
    assert abs(found - float(row["logsf"])) < 4 * error


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(("name", "threshold"), [("ell", 4), ("ks", 0.9), ("mhc", 1.8)])
def test_negative_correlations_against_plain_draws(name, threshold, sides):
    kinds = Blocks(3, 3, 0.8, 1), Blocks(1, 5, 1.0, 2), Blocks(1, 4, 0.4, 2), Blocks(1, 2, 0.0)
    case = case_of(name, sides, *kinds)
    scores = np.random.default_rng(1).multivariate_normal(np.zeros(20), case.matrix(), 100_000)
    hits = np.sum(hcfast.statistic(scores, name, scale=case.scale, axis=1) >= threshold)
    found, error = log_tail(case, threshold)
    assert abs(found - math.log(hits / len(scores))) < 4 * math.hypot(error, hits**-0.5)


def test_the_stored_cases_hold_their_tails():
    cases = read_cases()
    assert [case.number for case in cases] == list(range(CASES))
    sample = [case for case in cases if case.n <= 30][::29]
    assert {case.family for case in sample} == set(FAMILIES)
    for case in sample:
        again = with_truth(case, np.random.default_rng(0))
        assert abs(again.logsf - case.logsf) < 4 * math.hypot(again.error, case.error) + 1e-4
        assert len(case.scores()) == case.n
