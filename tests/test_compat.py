"""The stand-ins for other packages."""

import inspect

import multitest
import numpy as np
import pytest
from hcfast.compat import crossprob
from hcfast.compat.multitest import MultiTest
from support import close

METHODS = [name for name in vars(multitest.MultiTest) if not name.startswith("_")]


def test_multitest_has_the_same_methods_and_defaults():
    for name in ["__init__", *METHODS]:
        ours, theirs = (
            inspect.signature(getattr(kind, name)).parameters.values()
            for kind in (MultiTest, multitest.MultiTest)
        )
        assert [(one.name, one.default) for one in ours] == [
            (one.name, one.default) for one in theirs
        ]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("n", [1, 2, 3, 10, 200, 30_000])
@pytest.mark.parametrize("kind", ["null", "signals", "ties", "missing", "tiny", "ends"])
def test_multitest_has_the_same_values(n, kind, rng):
    p = rng.random(n)
    p = {
        "signals": np.where(rng.random(n) < 0.003, p**4, p),
        "ties": np.ceil(p * n) / (n + 1),
        "missing": np.append(p[1:], np.nan),
        "tiny": p / (2 * n),
        "ends": np.append(p[2:], [0, 1]),
    }.get(kind, p)
    ours, theirs = MultiTest(p), multitest.MultiTest(p)
    for name in set(METHODS) - {"hc_dashboard", "get_state"}:
        parameters = inspect.signature(getattr(theirs, name)).parameters
        calls = [{}] + [{"gamma": gamma} for gamma in (0, 0.3, 1) if "gamma" in parameters]
        calls += [{flag: True} for flag in ("return_threshold", "min_only") if flag in parameters]
        for options in calls:
            value, expected = getattr(ours, name)(**options), getattr(theirs, name)(**options)
            if (
                name.startswith("berkjones")
                and theirs.berkjones(options.get("gamma", "auto")) == np.inf
                and p.min() > 0
            ):
                assert np.isfinite(value)
            else:
                assert value == pytest.approx(expected, rel=1e-8, abs=1e-9, nan_ok=True), (
                    name,
                    options,
                )
    for key, expected in theirs.get_state().items():
        assert ours.get_state()[key] == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_multitest_keeps_its_own_copy(rng):
    p = rng.random(10_000)
    test, expected = MultiTest(p), multitest.MultiTest(p).hc_beta(0.5)
    p[:] = 0.5
    assert test.hc_beta(0.5) == close(expected, 1e-10)


def test_crossprob():
    bounds = np.arange(1, 11) * 0.03
    for function in (crossprob.ecdf1_new_b, crossprob.ecdf1_mns2016_b):
        assert function(bounds.tolist()) == close(0.7, 1e-13)
    for function in (crossprob.ecdf1_new_B, crossprob.ecdf1_mns2016_B):
        assert function(1 - bounds[::-1]) == close(0.7, 1e-13)
    assert crossprob.ecdf2([0, 0.5], [0.5, 1], False) == close(0.5, 1e-14)
