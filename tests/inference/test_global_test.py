"""Statistics and tests of data, in every form that data arrive in."""

import math
import subprocess
import sys
import warnings

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast import reference
from scipy import stats
from support import DIET, STATS, close, data_file, expected, random_ranks, same_log


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize(
    "row", expected("real_data.csv"), ids=lambda row: row["data"] + "-" + row["stat"]
)
def test_real_data(row, package):
    p = DIET if row["data"] == "diet" else np.loadtxt(data_file("hedenfalk.csv"), skiprows=1)
    result = package.global_test(p, row["stat"])
    assert result.statistic == close(float(row["statistic"]), 1e-13)
    assert (result.k, result.n, result.method) == (int(row["k"]), int(row["n"]), "exact")
    assert result.threshold == close(np.sort(p)[result.k - 1], 1e-14)
    assert result.log_pvalue == same_log(float(row["log_pvalue"]))
    assert result.pvalue == close(math.exp(result.log_pvalue), 1e-12)


@pytest.mark.parametrize("stat", STATS, ids=str)
def test_agrees_with_the_reference(stat, rng):
    for _ in range(40):
        n = int(10 ** rng.uniform(0, 3.3))
        p = rng.random(n) ** rng.choice([0.2, 1, 1, 4])
        p = np.ceil(p * 23) / 23.5 if rng.random() < 0.2 else p
        ranks = random_ranks(rng, n)
        ranks["k1"] = max(min(ranks["k1"], n - 1), ranks["k0"])
        if ranks["k1"] < n:
            assert hcfast.statistic(p, stat, **ranks) == pytest.approx(
                reference.statistic(p, stat, **ranks), rel=1e-10, abs=1e-11
            )


SHAPES = {
    "uniform": lambda p: p,
    "sorted": np.sort,
    "reversed": lambda p: np.sort(p)[::-1],
    "tied": lambda p: np.ceil(p * 50) / 50,
    "constant": lambda p: np.full_like(p, 0.25),
    "signals": lambda p: p**15 + 1e-290,
    "conservative": lambda p: p**0.01,
    "evenly spaced": lambda p: np.arange(1, len(p) + 1) / (len(p) + 1),
}


@pytest.mark.parametrize("n", [24, 1000, 60_001])
@pytest.mark.parametrize("shape", SHAPES)
def test_bucketed_arrays_agree_with_sorting(shape, n, rng):
    p = SHAPES[shape](rng.random(n))
    for stat in ("hc", "mhc", "bj", "jw", "ks", "simes"):
        plain = reference.statistic(p, stat)
        assert hcfast.statistic(p, stat) == pytest.approx(plain, rel=1e-9, abs=1e-9)
        assert hcfast.statistic(np.log(p), stat, scale="log") == pytest.approx(
            plain, rel=1e-9, abs=1e-9
        )


TIES = {
    "rounded": lambda p: np.ceil(p * 3000) / 3000,
    "sorted": lambda p: np.sort(np.ceil(p * 20) / 20),
    "constant": lambda p: np.full_like(p, 0.25),
    "a few stand out": lambda p: np.where(p < 2e-5, p / 50, np.ceil(p * 100) / 100),
    "too many stand out": lambda p: np.sort(np.minimum(p * 3, 1))[::-1].copy(),
}


@pytest.mark.parametrize("shape", TIES)
def test_counted_ties_agree_with_sorting(shape, rng):
    p = TIES[shape](rng.random(600_001))
    for stat, options in (("hc", {}), ("mhc", {}), ("bj", {"k0": 700, "k1": 9000}), ("ks", {})):
        plain = reference.statistic(p, stat, **options)
        for values, scale in ((p, "p"), (-np.log10(p), "neglog10")):
            ours = hcfast.statistic(values, stat, scale=scale, **options)
            assert ours == pytest.approx(plain, rel=1e-9, abs=1e-9)
    p[123_456] = np.nan
    with pytest.raises(ValueError, match="123456"):
        hcfast.statistic(p)


def test_threads_give_the_same_statistic(rng):
    z = rng.standard_normal(1_500_000)
    result = hcfast.global_test(z, "bj", scale="abs_z")
    assert result == hcfast.global_test(z, "bj", scale="abs_z", workers=1)
    assert result.statistic == close(reference.statistic(z, "bj", scale="abs_z"), 1e-9)


def test_phi_divergence_contains_the_named_statistics():
    for s, stat in ((2, "hc"), (1, "bj"), (-1, "hc2008")):
        assert hcfast.global_test(DIET, hcfast.PhiDivergence(s)).pvalue == close(
            hcfast.global_test(DIET, stat).pvalue, 1e-12
        )


def test_scales():
    forms = {
        "log": np.log(DIET),
        "log10": np.log10(DIET),
        "neglog10": -np.log10(DIET),
        "z": stats.norm.isf(DIET),
        "abs_z": stats.norm.ppf(DIET / 2),
    }
    for scale, values in forms.items():
        for stat in ("hc", "mhc", "ell"):
            assert hcfast.global_test(values, stat, scale=scale).pvalue == close(
                hcfast.global_test(DIET, stat).pvalue, 1e-12
            )


@pytest.mark.parametrize("depth", [400, 5000, 1e12])
def test_values_beyond_the_range_of_doubles(depth):
    values = [depth, *-np.log10(DIET[1:])]
    for stat in ("hc", "simes"):
        result = hcfast.global_test(values, stat, scale="neglog10")
        assert result.pvalue == 0
        assert result.log_pvalue == close(math.log(25) - depth * math.log(10), 1e-13)
    assert -math.inf < hcfast.global_test(values, "bj", scale="neglog10").log_pvalue < -depth


def test_top_hits(rng):
    p = np.sort(rng.random(5000))
    assert hcfast.global_test(p[:100], "bj", n=5000, k1=100) == hcfast.global_test(p, "bj", k1=100)
    assert hcfast.global_test(p[:3], "bj", n=5000).pvalue >= hcfast.global_test(p, "bj").pvalue
    assert hcfast.global_test([1e-15], n=10**12).pvalue == close(1e-3, 1e-2)


def test_every_container():
    value, wide = hcfast.statistic(DIET), np.repeat(DIET, 3)
    frozen = DIET.copy()
    frozen.flags.writeable = False
    masked = np.ma.masked_greater(np.append(DIET, 7), 1)
    unaligned = np.frombuffer(b"0" + DIET.tobytes(), offset=1)
    forms = [
        DIET.tolist(),
        tuple(DIET),
        wide[::3],
        DIET[::-1],
        frozen,
        masked,
        unaligned,
        DIET.astype(">f8"),
    ]
    forms += [
        DIET.astype(object),
        pd.Series(DIET),
        pd.Series(DIET, dtype="Float64"),
        pd.Index(DIET),
    ]
    for form in forms:
        assert hcfast.statistic(form) == value
    assert hcfast.statistic(DIET.astype(np.float32)) == close(value, 1e-6)
    assert hcfast.statistic([3, 1, 0], scale="neglog10") == close(
        hcfast.statistic([1e-3, 0.1, 1]), 1e-14
    )
    assert hcfast.statistic(pd.DataFrame({"a": DIET, "b": DIET})).tolist() == [value, value]
    assert hcfast.statistic(pd.Series([*DIET, None], dtype="Float64"), nan_policy="omit") == value


PEAK_MEMORY = """
import re, sys, hcfast, numpy as np

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

p = np.empty((2000, 4000), order=sys.argv[1])
np.random.default_rng(0).random(out=p.ravel("K"))
hcfast.global_test(p[0])
before = peak()
hcfast.global_test(p)
hcfast.statistic(p.ravel("K"))
in_place = peak() - before
p.copy()
print(in_place / p.nbytes, (peak() - before) / p.nbytes)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("order", "CF")
def test_input_is_not_copied(order):
    """The peak of the whole process counts Rust's allocations too. A real copy is the control."""
    printed = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, order], text=True)
    in_place, with_a_copy = map(float, printed.split())
    assert in_place < 0.1
    assert with_a_copy > 0.9


@pytest.mark.parametrize("n", [10, 1000, 100_000])
def test_input_is_not_changed(n, rng):
    p = rng.random(n)
    before = p.copy()
    hcfast.global_test(p)
    assert (p == before).all()


@pytest.mark.parametrize("package", [hcfast, reference])
def test_edge_values(package):
    assert package.global_test([0.3]).pvalue == close(0.3, 1e-13)
    ones = package.global_test([1, 1, 1, 1])
    assert (ones.statistic, ones.pvalue) == (-math.inf, 1)
    hidden = package.global_test([1e-3, 1e-3, 0.9, 0.9], "mhc")
    assert (hidden.statistic, hidden.pvalue, hidden.k) == (-math.inf, 1, 0)
    assert package.global_test([0.9, 0.9], "bj").pvalue == 1
    assert package.global_test([0.1] * 6).k == 3
    with pytest.warns(RuntimeWarning, match="exactly 0.*scale"):
        assert package.global_test([0, 0.5]).pvalue == 0
    assert package.statistic([0, 0.5], "ks") == close(math.sqrt(0.5), 1e-15)
    with pytest.warns(RuntimeWarning, match="smaller k1"):
        assert package.global_test([0.2, 0.5], "hc2008", k1=2).pvalue == 1


@pytest.mark.parametrize("package", [hcfast, reference])
def test_nan_policies(package):
    p = np.column_stack([np.append(DIET, np.nan), np.append(DIET, 0.5)])
    omitted, spread = (
        package.global_test(p, nan_policy=policy) for policy in ("omit", "propagate")
    )
    assert omitted.n.tolist() == [25, 26]
    assert omitted.pvalue[0] == close(0.027728, 1e-4)
    assert np.isnan(spread.pvalue[0])
    assert spread.pvalue[1] == omitted.pvalue[1]


def test_a_statistic_that_overflows_at_the_last_rank_draws_no_warning():
    result = hcfast.global_test([1e-200], hcfast.PhiDivergence(10))
    assert result.statistic == np.inf
    assert result.pvalue == pytest.approx(1e-200, rel=1e-12, abs=0)


@pytest.mark.parametrize("stat", [*STATS, hcfast.TwoSided("ks")], ids=str)
def test_a_short_vector_has_the_same_result_as_its_tuple(stat):
    """An array and a list take a short cut."""
    for p in (np.random.default_rng(0).random(9), np.array([1e-30]), np.array([0.9, 0.99])):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            results = [hcfast.global_test(x, stat) for x in (p, p.tolist(), tuple(p))]
        assert len(set(map(repr, results))) == 1


def test_options_that_were_accepted_do_not_let_their_equals_through():
    p = np.random.default_rng(0).random(9)
    expected = hcfast.global_test(p, k0=1, k1=3)
    with pytest.raises(TypeError, match="k0=True"):
        hcfast.global_test(p, k0=True, k1=3)
    assert hcfast.global_test(p, k0=1, k1=np.array(3)) == expected
