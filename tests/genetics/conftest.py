import shutil

import hcfast
import pandas as pd
import pytest
from support import ROOT


@pytest.fixture
def study(tmp_path):
    """The prefix of a copy of the example: two chromosomes, with a variant every 5,000 bases."""
    for path in (ROOT / "examples").glob("study.*"):
        shutil.copy(path, tmp_path)
    return tmp_path / "study"


@pytest.fixture
def results():
    return pd.read_csv(ROOT / "examples" / "study.tsv", sep="\t", dtype={"P": str})


@pytest.fixture
def tested(study, results):
    """Tests a frame of results against the example's panel, by default in windows."""

    def tested(frame=results, regions=None, name="regions.txt", **arguments):
        frame.to_csv(path := study.with_name("results.tsv"), sep="\t", index=False)
        if regions is None:
            arguments.setdefault("window", 100_000)
        else:
            arguments["regions"] = study.with_name(name)
            arguments["regions"].write_text(regions)
        return hcfast.variant_set_test(path, study, **{"rng": 1, "rtol": 0.3, **arguments})

    return tested
