"""What is given as the correlation, and how each set gets its part of it."""

import math
import pickle
import tracemalloc

import hcfast
import numpy as np
import pandas as pd
import pytest
from hcfast import DataCorrelation
from linkage import genotypes, made_up_data, made_up_matrix, matrix_named

DATA = made_up_data(60, 20)
MATRIX = np.corrcoef(DATA, rowvar=False)
Z = np.random.default_rng(1).normal(size=20) * 1.8
OPTIONS = {"scale": "abs_z", "rtol": 0.2, "rng": 0}


def agree(first, second):
    error = math.hypot(first.log_pvalue_error, second.log_pvalue_error)
    return abs(first.log_pvalue - second.log_pvalue) < 3 * error


def changed(row, column, value, symmetric=True):
    matrix = MATRIX.copy()
    matrix[row, column] = value
    if symmetric:
        matrix[column, row] = value
    return matrix


@pytest.mark.parametrize("samples", [8, 60])
def test_data_stand_for_their_matrix(samples):
    data, z = DATA[:samples] * 1e200 + 1e201, np.r_[6.0, Z[1:]]
    matrix = np.corrcoef(DATA[:samples], rowvar=False)
    by_data = hcfast.global_test(z, "gbj", correlation=DataCorrelation(data), **OPTIONS)
    by_matrix = hcfast.global_test(z, "gbj", correlation=matrix, **OPTIONS)
    assert by_data.statistic == pytest.approx(by_matrix.statistic, rel=1e-6)
    assert agree(by_data, by_matrix)


def test_the_matrix_of_data_is_never_formed(rng):
    data = rng.normal(size=(10, 20_000))
    tracemalloc.start()
    hcfast.global_test(rng.normal(size=20_000), "bj", correlation=DataCorrelation(data), **OPTIONS)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * data.nbytes


def test_a_distribution_from_data_can_be_pickled():
    null = hcfast.null_distribution("hc", 20, correlation=DataCorrelation(DATA), rtol=0.3)
    assert pickle.loads(pickle.dumps(null)).logsf(1e3) == null.logsf(1e3)


@pytest.mark.parametrize("correlation", [MATRIX, DataCorrelation(DATA)], ids=["matrix", "data"])
def test_each_set_has_its_own_part(correlation):
    sets = {"left": np.arange(12), "right": [19, 8, 9, 10, 15], "one": [3]}
    together = hcfast.global_test(Z, "gbj", sets=sets, correlation=correlation, **OPTIONS)
    assert list(together.labels) == list(sets)
    for index, members in enumerate(sets.values()):
        part = MATRIX[np.ix_(members, members)]
        alone = hcfast.global_test(Z[members], "gbj", correlation=part, **OPTIONS)
        assert together.statistic[index] == pytest.approx(alone.statistic, rel=1e-9)
        error = math.hypot(together.log_pvalue_error[index], alone.log_pvalue_error)
        assert together.log_pvalue[index] == pytest.approx(alone.log_pvalue, abs=3 * error + 1e-12)


def test_groups_and_omitted_values_cut_the_matrix():
    even = np.arange(20) % 2 == 0
    alone = hcfast.global_test(Z[even], "ghc", correlation=MATRIX[even][:, even], **OPTIONS)
    options = {"correlation": MATRIX, **OPTIONS}
    assert hcfast.global_test(Z, "ghc", groups=~even, **options).pvalue[0] == alone.pvalue
    assert hcfast.global_test(np.ma.array(Z, mask=~even), "ghc", **options).pvalue == alone.pvalue
    missing = np.where(even, Z, np.nan)
    assert hcfast.global_test(missing, "ghc", nan_policy="omit", **options).pvalue == alone.pvalue
    assert math.isnan(hcfast.global_test(missing, nan_policy="propagate", **options).pvalue)


def test_overlapping_sets_of_independent_tests(rng):
    p, sets = rng.random(30), {("a", 1): range(20), ("b", 2): range(10, 30)}
    result = hcfast.global_test(p, "bj", sets=sets)
    alone = [hcfast.global_test(p[members], "bj").pvalue for members in sets.values()]
    assert result.pvalue == pytest.approx(alone, rel=1e-10)


@pytest.mark.parametrize(
    ("sets", "error", "message"),
    [
        ({"a": [0, 20]}, ValueError, "'a'.*20"),
        ({"a": [0, -1]}, ValueError, "'a'.*-1"),
        ({"a": [1, 1]}, ValueError, "'a'.*twice"),
        ({"a": [0.5]}, TypeError, "'a'"),
        (3, TypeError, "sets"),
    ],
)
def test_bad_sets(sets, error, message):
    with pytest.raises(error, match=message):
        hcfast.global_test(Z, scale="z", sets=sets)


def test_rounded_linkage_is_repaired_with_a_warning():
    matrix = np.corrcoef(made_up_data(10, 20), rowvar=False)
    with pytest.warns(RuntimeWarning, match=r"repaired.*eigenvalue is -0.00.*by -?0.000"):
        rounded = hcfast.global_test(Z, "bj", correlation=matrix.round(3), **OPTIONS)
    assert agree(rounded, hcfast.global_test(Z, "bj", correlation=matrix, **OPTIONS))


def test_linkage_from_incomplete_data_is_repaired():
    pairwise = pd.DataFrame(genotypes("hapmap_ceu.csv.gz")[:, 100:200]).corr()
    options = {"sides": 2, "rng": 0}
    with pytest.warns(RuntimeWarning, match="repaired"):
        null = hcfast.null_distribution("bj", 100, correlation=pairwise, **options)
    complete = matrix_named("hapmap_ceu.csv.gz[100:200]")
    other = hcfast.null_distribution("bj", 100, correlation=complete, **options)
    assert null.logsf(11) == pytest.approx(other.logsf(11), abs=0.4)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (changed(3, 4, -MATRIX[3, 4]), r"too far from it to repair.*correlation\[3, 4\]"),
        (changed(2, 7, np.nan), r"correlation\[2, 7\] is NaN.*drop that test"),
        (changed(2, 7, 1.5), r"correlation\[2, 7\] is 1.5"),
        (changed(5, 5, 0.5), r"correlation\[5, 5\] is 0.5.*divide a covariance"),
        (changed(2, 7, 0.9, symmetric=False), r"not symmetric: correlation\[2, 7\]"),
        (MATRIX[:9, :9], "9 by 9, but there are n=20"),
        (DATA, r"pass DataCorrelation\(X\)"),
        (DataCorrelation(DATA.T), "has 60 columns, but there are n=20"),
    ],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(ValueError, match=message):
        hcfast.global_test(Z, correlation=matrix, **OPTIONS)
    with pytest.raises(ValueError, match=message):
        hcfast.null_distribution("hc", 20, correlation=matrix)


def test_a_bad_part_is_named_by_its_set_and_its_place_in_the_whole():
    sets = {"fine": range(8), "bad": range(10, 20)}
    with pytest.raises(ValueError, match=r"correlation\[13, 14\].*'bad'"):
        hcfast.global_test(Z, sets=sets, correlation=changed(13, 14, -MATRIX[13, 14]), **OPTIONS)


def test_bad_data():
    frame = pd.DataFrame(DATA[:, :3], columns=["a", "b", "c"])
    with pytest.raises(ValueError, match=r"constant in column 1 \('b'\)"):
        DataCorrelation(frame.assign(b=0.1))
    with pytest.raises(ValueError, match=r"X\[0, 2\] is nan"):
        DataCorrelation(frame.assign(c=np.nan))
    with pytest.raises(ValueError, match="at least two rows"):
        DataCorrelation(DATA[0])


@pytest.mark.parametrize("correlation", [0.3, made_up_matrix(3)], ids=["number", "matrix"])
def test_unstated_sides_are_warned_of(correlation):
    p = [0.01, 0.2, 0.6]
    with pytest.warns(UserWarning, match="pass sides=2"):
        unstated = hcfast.global_test(p, correlation=correlation, rng=0)
    assert hcfast.global_test(p, correlation=correlation, sides=1, rng=0).pvalue == unstated.pvalue


@pytest.mark.parametrize("sides", [1, 2])
def test_the_tail_of_gbj_is_flat_just_above_its_atom(sides):
    null = hcfast.null_distribution("gbj", 20, correlation=0.5, sides=sides)
    assert null.sf([1e-300, 1e-100, 1e-20]) == pytest.approx(null.sf(1e-12), abs=1e-6)
    assert null.sf(1e-100) == pytest.approx(np.mean(null.rvs(20_000, rng=0) > 0), abs=0.012)


def test_an_omnibus_whose_member_is_at_its_atom():
    stat = hcfast.Omnibus("ghc", "gbj", "simes")
    null = hcfast.null_distribution(stat, 20, correlation=0.5, sides=2)
    assert null.sf(0.5) == pytest.approx(0.729, abs=1e-3)
