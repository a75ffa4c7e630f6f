"""What many tests share."""

import csv
import os
from pathlib import Path

import hcfast
import numpy as np
import pytest
from scipy import stats

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
NAMES = ["hc", "mhc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes"]
STATS = [*NAMES, *(hcfast.PhiDivergence(s) for s in (-2, 0, 0.5, 1, 3))]
DIET = np.loadtxt(ROOT / "examples" / "diet.csv", skiprows=1)


def expected(name):
    with open(ROOT / "tests" / "expected" / name) as file:
        return list(csv.DictReader(file))


def data_file(name):
    """A data set that may not be redistributed, from the folder that HCFAST_DATA names."""
    folder = os.environ.get("HCFAST_DATA")
    if not folder:
        pytest.skip(f"{name} is not distributed with hcfast; set HCFAST_DATA to its folder")
    path = Path(folder) / name
    if not path.exists():
        pytest.skip(f"{name} is not in {folder}, which HCFAST_DATA names")
    return path


def same_log(value, tolerance=1e-10):
    """A relative tolerance in a probability, or 1e-13 in its log where that is looser."""
    return pytest.approx(value, abs=tolerance, rel=1e-13)


def close(value, tolerance):
    """A relative tolerance, with no absolute one behind it."""
    return pytest.approx(value, rel=tolerance, abs=0)


def random_ranks(rng, n):
    k1 = [max(n // 2, 1), n, rng.integers(1, n + 1), max(n - rng.integers(1, 30), 1)][
        rng.integers(4)
    ]
    return {"k0": int([1, 1, rng.integers(1, k1 + 1), min(k1, 7)][rng.integers(4)]), "k1": int(k1)}


def expression(text):
    """The value of an input in a table of expected results."""
    names = {
        "counts": lambda *counts: np.repeat(np.arange(len(counts)), counts),
        "others": lambda x, n: np.setdiff1d(np.arange(n), x),
    }
    return eval(text, vars(stats) | vars(np) | names)
