"""Sets and exclusions as they come out of ordinary Python code."""

from functools import partial
from pathlib import Path

import pytest
from hcfast import variant_set_test

EXAMPLES = Path(__file__).parents[2] / "examples"
SETS = {"a": ["v63", "v175"], "b": ["v1"]}
run = partial(variant_set_test, EXAMPLES / "study.tsv", EXAMPLES / "study", stat="hc", rng=1)


def test_chromosome_to_exclude_as_a_number():
    assert run(members=SETS, exclude=2).n.tolist() == [1, 1]


def test_members_as_a_series_of_lists():
    pandas = pytest.importorskip("pandas")
    assert run(members=pandas.Series(SETS)).pvalue.tolist() == run(members=SETS).pvalue.tolist()
