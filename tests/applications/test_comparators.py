"""The classical tests of the global null."""

import math
import pickle

import hcfast
import mpmath
import numpy as np
import pytest
from hcfast import comparators, reference
from oracles import applications as naive
from scipy import stats
from support import DIET, close

BOTH = pytest.mark.parametrize("tests", [comparators, reference.comparators])


@BOTH
def test_tukey(tests):
    assert tests.tukey(DIET).k == 5
    assert tests.tukey(DIET).pvalue == close(stats.binom.sf(4, 25, 0.05), 1e-12)
    assert tests.tukey([0.5]).pvalue == 1
    assert tests.tukey([0.05, 0.5]).k == 1


@BOTH
def test_minimum_p(tests):
    assert tests.minimum_p(DIET).pvalue == close(1 - 0.999**25, 1e-12)
    assert tests.minimum_p(DIET, "bonferroni", n=50).pvalue == close(0.05, 1e-14)
    deep = tests.minimum_p([900.0], n=10, scale="neglog10")
    assert deep.log_pvalue == close(-899 * math.log(10), 1e-14)


@BOTH
def test_simes(tests):
    assert tests.simes(DIET).pvalue == close(hcfast.global_test(DIET, "simes").pvalue, 1e-12)


@BOTH
def test_fisher(tests):
    assert tests.fisher(DIET).pvalue == close(stats.combine_pvalues(DIET).pvalue, 1e-12)
    deep = float(mpmath.log(mpmath.gammainc(300, 1500, regularized=True)))
    assert tests.fisher(np.full(300, -5.0), scale="log").log_pvalue == close(deep, 1e-13)
    assert tests.fisher(np.column_stack([DIET, DIET])).pvalue.shape == (2,)


@pytest.mark.parametrize("name", ["tukey", "minimum_p", "simes", "fisher"])
@pytest.mark.parametrize("nan_policy", ["omit", "propagate"])
def test_many_sets_agree_with_the_reference(name, nan_policy, rng):
    z = rng.normal(size=(40, 6)) + np.array([-3, 0, 0, 1, 6, 45])
    z[3, 2] = np.nan
    fast = getattr(comparators, name)(z, scale="z", nan_policy=nan_policy)
    plain = getattr(reference.comparators, name)(z, scale="z", nan_policy=nan_policy)
    assert (fast.k.tolist(), fast.n.tolist()) == (plain.k.tolist(), plain.n.tolist())
    for field in ("statistic", "log_pvalue", "threshold"):
        expected = pytest.approx(getattr(plain, field), rel=1e-11, abs=1e-13, nan_ok=True)
        assert getattr(fast, field) == expected


@BOTH
@pytest.mark.parametrize("name", ["tukey", "minimum_p", "fisher"])
@pytest.mark.parametrize("shift", [-3, 0, 1, 6, 45])
@pytest.mark.parametrize("n", [40, 400])
def test_a_set_agrees_with_the_definition(tests, name, shift, n, rng):
    z = rng.normal(size=n) + shift
    found = getattr(tests, name)(z, scale="z")
    expected = pytest.approx(getattr(naive, name)(stats.norm.logsf(z)), rel=1e-11, abs=1e-13)
    assert (found.statistic, found.k, found.threshold, found.log_pvalue) == expected


@BOTH
@pytest.mark.parametrize("name", ["minimum_p", "simes", "fisher"])
def test_a_p_value_of_zero_is_explained(tests, name):
    with pytest.warns(RuntimeWarning, match="exactly 0"):
        result = getattr(tests, name)([0.0, 0.4])
    assert (result.statistic, result.pvalue) == (math.inf, 0)


@BOTH
def test_studentised_range(tests):
    # The range of two values is a two-sided t test.
    of_two = tests.studentised_range([0, 3], sd=1, df=7)
    assert of_two.pvalue == close(2 * stats.t.sf(3 / math.sqrt(2), 7), 1e-8)
    far = tests.studentised_range([0, 30, 1], sd=1)
    assert far.method == "bonferroni"
    assert far.pvalue == close(6 * stats.norm.sf(30 / math.sqrt(2)), 1e-10)
    # For three values, the ratio is 2·cos of an angle that is uniform on [0, π/6].
    result = tests.studentised_range([0, 0.3, 1], rng=0)
    assert result.pvalue == pytest.approx(math.acos(result.statistic / 2) / (math.pi / 6), abs=0.02)


@pytest.mark.parametrize(("n", "df"), [(3, 1), (20, 4.5), (300, 60), (300, math.inf)])
def test_the_exact_range_agrees_with_the_reference(n, df, rng):
    x = rng.normal(size=n)
    fast = comparators.studentised_range(x, sd=0.8, df=df)
    plain = reference.comparators.studentised_range(x, sd=0.8, df=df)
    assert fast.method == plain.method == "exact"
    assert fast.pvalue == close(plain.pvalue, 1e-7)
    assert fast.pvalue == close(naive.range_tail(np.ptp(x) / 0.8, n, df), 1e-7)


def exact_cauchy(log_p, weights):
    """The statistic and its log p-value, in 2000 digits."""
    with mpmath.workdps(2000):
        terms = [
            w * mpmath.cot(mpmath.pi * mpmath.exp(x)) for x, w in zip(log_p, weights, strict=True)
        ]
        mean = mpmath.fsum(terms) / sum(weights)
        return float(mean), float(mpmath.log(0.5 - mpmath.atan(mean) / mpmath.pi))


@BOTH
@pytest.mark.parametrize(
    "log_p",
    [[-0.1, -2, -7], [-60, -1, -0.5], [-3000, -2999, -1], [-1e-18, -1, -3], [-1e-200, -1e-201, -9]],
)
@pytest.mark.parametrize("weights", [(1, 1, 1), (0.5, 3, 0)])
def test_cauchy_keeps_its_digits_near_0_and_1(tests, log_p, weights):
    result = tests.cauchy(log_p, weights, scale="log")
    assert (result.statistic, result.log_pvalue) == close(exact_cauchy(log_p, weights), 1e-12)


@BOTH
def test_cauchy_of_equal_pvalues_is_that_pvalue(tests):
    p = np.tile([1e-300, 0.01, 0.5, 1 - 1e-12], (7, 1))
    assert tests.cauchy(p).pvalue == close(p[0], 1e-12)


@BOTH
def test_a_function_is_pickled_by_its_public_name(tests):
    for name in tests.__all__:
        stored = pickle.dumps(getattr(tests, name))
        assert b"hcfast._" not in stored
        assert pickle.loads(stored) is getattr(tests, name)
