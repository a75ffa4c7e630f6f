"""Tails under linkage that needs no data files, against values that owe nothing to the estimator.

The matrices stand in for the real ones of expected/correlated.csv, at the same sizes and depths.
"""

import math

import hcfast
import numpy as np
import pandas as pd
import pytest
from linkage import equicorrelated, genotypes, matrix_named
from linkage_tails import NAME, recomputed
from oracles import two_groups
from scipy import stats
from scipy.linalg import block_diag
from support import expected


def log_tail(null, b):
    """The log of the tail, and its standard error."""
    low, high = null.logsf_interval(b)
    return null.logsf(b), (high - low) / (2 * stats.norm.isf(0.025))


def row_name(row):
    return f"{row['matrix']}-{row['stat']}-{row['b']}"


@pytest.mark.parametrize("row", expected(NAME), ids=row_name)
def test_known_tails(row):
    matrix = matrix_named(row["matrix"])
    null = hcfast.null_distribution(
        row["stat"], len(matrix), correlation=matrix, sides=int(row["sides"]), rtol=0.2, rng=1
    )
    found, error = log_tail(null, float(row["b"]))
    assert abs(found - float(row["logsf"])) < 3 * math.hypot(error, float(row["error"]))


def test_the_likeliest_way_to_a_deep_tail_is_not_lost():
    """Here "gbj" is reached through 11 copies of one score at 1e-14, and at 1e-100 through 25 of
    39 other scores, which are only loosely linked."""
    matrix = block_diag(np.ones((11, 11)), equicorrelated(39, 0.57))
    nulls = [
        hcfast.null_distribution("gbj", 50, correlation=matrix, sides=2, rtol=0.3, rng=seed)
        for seed in range(4)
    ]
    shallow, deep = nulls[0].boundary(100), nulls[0].boundary(2200)
    exact = two_groups.log_crossing(deep, 11, 39, 0.57)
    # Each way is negligible at the depth where the other is the likeliest.
    assert two_groups.log_crossing(shallow, 0, 39, 0.57) < math.log(shallow[10]) - 10
    assert math.log(deep[10]) < exact - 10

    found, errors = np.transpose([log_tail(null, 2200) for null in nulls])
    assert (np.abs(found - exact) < 3 * errors).all()
    assert errors.max() < 3.5


def test_linkage_from_incomplete_data_is_repaired():
    pairwise = pd.DataFrame(genotypes("region")[:, 100:200]).corr()
    with pytest.warns(RuntimeWarning, match="repaired"):
        null = hcfast.null_distribution("bj", 100, correlation=pairwise, sides=2, rng=0)
    (complete,) = (row for row in expected(NAME) if row_name(row) == "region[100:200]-bj-11")
    assert null.logsf(11) == pytest.approx(float(complete["logsf"]), abs=0.4)


@pytest.mark.parametrize(
    "name", ["copies 1x12 3x6 10x2 20x1-bj-35", "copies 1x12 3x6 10x2 20x1-hc-100000.0"]
)
def test_the_importance_sampler_finds_exact_tails(name):
    (row,) = (row for row in expected("correlated.csv") if row_name(row) == name)
    found, error = recomputed(row, draws=10_000)
    assert abs(found - float(row["logsf"])) < 3 * error < 0.3


def test_the_sum_for_two_groups_finds_exact_tails():
    one_group = hcfast.null_distribution("bj", 39, correlation=0.57, sides=2)
    found = two_groups.log_crossing(one_group.boundary(60), 0, 39, 0.57)
    assert found == pytest.approx(one_group.logsf(60), abs=1e-6)
    # Two copies cross at rank 2 if they are below 0.1, and one other score at rank 1 if below 0.01.
    found = two_groups.log_crossing([0.01, 0.1], 2, 1, 0.57)
    assert found == pytest.approx(math.log(1 - 0.9 * 0.99), abs=1e-6)
