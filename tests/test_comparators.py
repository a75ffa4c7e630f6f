"""The classical tests."""

import math

import hcfast
import mpmath
import numpy as np
import pytest
from hcfast import comparators, reference
from scipy import stats
from support import DIET, close


@pytest.mark.parametrize("tests", [comparators, reference.comparators])
def test_comparators(tests):
    assert tests.tukey(DIET).k == 5
    assert tests.tukey(DIET).pvalue == close(stats.binom.sf(4, 25, 0.05), 1e-12)
    assert tests.tukey([0.5]).pvalue == 1
    assert tests.minimum_p(DIET).pvalue == close(1 - 0.999**25, 1e-12)
    assert tests.minimum_p(DIET, "bonferroni", n=50).pvalue == close(0.05, 1e-14)
    assert tests.minimum_p([900.0], n=10, scale="neglog10").log_pvalue == close(
        -899 * math.log(10), 1e-14
    )
    assert tests.simes(DIET).pvalue == close(hcfast.global_test(DIET, "simes").pvalue, 1e-12)
    assert tests.fisher(DIET).pvalue == close(stats.combine_pvalues(DIET).pvalue, 1e-12)
    deep = float(mpmath.log(mpmath.gammainc(300, 1500, regularized=True)))
    assert tests.fisher(np.full(300, -5.0), scale="log").log_pvalue == close(deep, 1e-13)
    assert tests.fisher(np.column_stack([DIET, DIET])).pvalue.shape == (2,)


def test_studentised_range():
    # The range of two values is a two-sided t test.
    assert comparators.studentised_range([0, 3], sd=1, df=7).pvalue == close(
        2 * stats.t.sf(3 / math.sqrt(2), 7), 1e-8
    )
    assert comparators.studentised_range([0, 30, 1], sd=1).method == "bonferroni"
    # For three values, the ratio is 2·cos of an angle that is uniform on [0, π/6].
    result = comparators.studentised_range([0, 0.3, 1], rng=0)
    assert result.pvalue == pytest.approx(math.acos(result.statistic / 2) / (math.pi / 6), abs=0.02)
