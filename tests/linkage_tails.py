"""Computes the tails of expected/simulated_linkage.csv again, in about two minutes.

Run ``python tests/linkage_tails.py``. Of hcfast it uses only the boundary of each statistic.
"""

import csv

import hcfast
import numpy as np
from linkage import matrix_named
from oracles.importance import Crossing
from support import ROOT, expected

NAME = "simulated_linkage.csv"


def recomputed(row, draws):
    """The log tail of a row, and its standard error, by the method that its `source` names."""
    matrix, sides = matrix_named(row["matrix"]), int(row["sides"])
    null = hcfast.null_distribution(row["stat"], len(matrix), correlation=matrix, sides=sides)
    crossing = Crossing(matrix, null.boundary(float(row["b"])), sides)
    method = crossing.plain_log_tail if row["source"] == "plain" else crossing.weighted_log_tail
    return method(draws, np.random.default_rng(0))


if __name__ == "__main__":
    rows = expected(NAME)
    for row in rows:
        row["logsf"], row["error"] = np.round(recomputed(row, int(row["draws"])), 4)
    with open(ROOT / "tests" / "expected" / NAME, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
