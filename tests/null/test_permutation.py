"""Calibration by the user's own permutations."""

import hcfast
import numpy as np
import pytest
from support import data_file


@pytest.fixture
def rows(rng):
    """Exchangeable rows of p-values that are neither uniform nor independent."""
    return rng.random((200, 30)) ** rng.uniform(1, 3, (200, 1))


def test_hedenfalk():
    p = np.loadtxt(data_file("hedenfalk.csv"), skiprows=1)
    permuted = np.loadtxt(data_file("hedenfalk_permuted.csv.gz"), delimiter=",")
    result = hcfast.global_test(p, "bj", permuted=permuted)
    assert (result.method, result.pvalue) == ("permutation", 1 / 101)
    assert result.pvalue_interval == pytest.approx((0, 1 - 0.025**0.01))


@pytest.mark.parametrize("stat", ["bj", hcfast.Omnibus("hc", "ks")], ids=str)
def test_the_level_holds_among_exchangeable_rows(rows, stat):
    rows = rows[:40]
    tests = [hcfast.global_test(rows[i], stat, permuted=np.delete(rows, i, 0)) for i in range(40)]
    p, even = np.sort([test.pvalue for test in tests]), np.arange(1, 41) / 40
    assert (p >= even).all()
    assert (p <= even + 1 / 40 + 1e-12).all()


def test_many_sets_are_each_counted_by_themselves(rows):
    sets = {"a": range(20), "b": range(15, 30)}
    counted = []
    for members in sets.values():
        statistics = hcfast.statistic(rows[:, members], "bj", axis=1)
        counted.append(np.mean(statistics >= statistics[0]))
    assert (
        hcfast.global_test(rows[0], "bj", sets=sets, permuted=rows[1:]).pvalue.tolist() == counted
    )

    halves = rows.reshape(200, 2, 15)
    by_axis = hcfast.global_test(halves[0], "bj", axis=1, permuted=halves[1:])
    by_group = hcfast.global_test(rows[0], "bj", groups=np.arange(30) // 15, permuted=rows[1:])
    assert by_axis.pvalue.tolist() == by_group.pvalue.tolist()
    assert by_axis.pvalue[1] == counted[1]


def test_the_data_among_the_permutations_reach_themselves(rows):
    assert hcfast.global_test(rows[0], permuted=[rows[0, ::-1], rows[0] * (1 + 1e-15)]).pvalue == 1


def test_an_omitted_test_is_omitted_from_every_permutation(rows):
    missing = np.r_[np.nan, rows[0, 1:]]
    omitted = hcfast.global_test(missing, permuted=rows[1:], nan_policy="omit")
    assert omitted.pvalue == hcfast.global_test(rows[0, 1:], permuted=rows[1:, 1:]).pvalue


def test_statistics_that_overflow_keep_their_order():
    permuted = [[-4000.0, -1.0], [-6000.0, -1.0], [-3000.0, -1.0]]
    assert hcfast.global_test([-5000.0, -1.0], scale="log", permuted=permuted).pvalue == 2 / 4


def test_bad_permutations(rows):
    for options, message in [
        ({"permuted": rows.T}, "transpose it"),
        ({"permuted": rows + 1}, r"permuted\[0, 0\]"),
        ({"permuted": rows, "correlation": 0.1}, "give one of them"),
        ({"permuted": rows, "method": "noe"}, "does not use permuted"),
        ({"method": "permutation"}, "pass them as permuted"),
    ]:
        with pytest.raises(ValueError, match=message):
            hcfast.global_test(rows[0], **options)


def test_statistics_that_are_0_but_for_rounding_are_tied():
    """The p-values 0.1 + 0.2 and 0.3 differ in their last bit, and 0.3 is their expected value."""
    p, permuted = np.linspace(0.6, 1, 10), np.tile(np.linspace(0.6, 1, 10), (9, 1))
    p[:3], permuted[:, :3] = np.nextafter(0.3, 0), 0.1 + 0.2
    assert 0 < hcfast.statistic(p, "bj") < 1e-14
    assert hcfast.global_test(p, "bj", permuted=permuted).pvalue == 1
