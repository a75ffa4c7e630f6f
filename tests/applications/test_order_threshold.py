"""Order thresholding, and its analysis of variance."""

import math

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import stats
from support import close


@pytest.mark.parametrize("package", [hcfast, reference])
def test_order_threshold_constants(package, rng):
    z = rng.normal(size=500)
    result = package.order_threshold_test(z, 22, method="normal")
    assert (round(result.centre, 5), round(result.scale, 6)) == (126.82301, 11.533202)
    assert result.total == close(np.sort(z**2)[-22:].sum(), 1e-14)
    assert result.pvalue == close(stats.norm.sf(result.statistic), 1e-12)
    # The sum of all n exponentials has a gamma law, which the chi-square then matches exactly.
    whole = package.order_threshold_test(z**2, 500, null=stats.expon())
    assert whole.pvalue == close(stats.gamma.sf(whole.total, 500), 1e-10)


def test_data_driven_k(rng):
    z = rng.normal(size=500) + 4 * (np.arange(500) < 100)
    p = 2 * stats.norm.sf(np.abs(z))
    k = int((250 - 500 * np.median(p) - 1) / (1 - np.median(p)))
    assert hcfast.order_threshold_test(z).k == k
    assert hcfast.order_threshold_test(z / 10).k == 15
    assert hcfast.enhanced_simes_test(p).pvalue == close(
        np.min(500 * np.sort(p) / np.arange(1, 501)) * (1 - k / 500), 1e-12
    )


@pytest.mark.parametrize(
    ("test", "shape"),
    [
        (hcfast.order_threshold_test, 40),
        (hcfast.hard_threshold_test, 40),
        (
            lambda x, **options: hcfast.order_threshold_test(
                stats.norm.cdf(x), null=stats.uniform(), **options
            ),
            40,
        ),
        (
            lambda x, **options: hcfast.hanova(
                x, np.repeat(np.arange(20), np.arange(20) % 3 + 1), **options
            ),
            39,
        ),
    ],
)
def test_simulated_p_values_are_uniform(test, shape, rng):
    options = {"method": "monte-carlo", "replicates": 19, "workers": 1}
    pvalues = np.array(
        [test(rng.normal(size=shape), rng=seed, **options).pvalue for seed in range(400)]
    )
    assert np.mean(pvalues <= 0.25) == pytest.approx(0.25, abs=0.07)


def test_levels_of_the_paper(rng):
    """Tables 2, 3, 4 and 8, within three standard errors."""
    z, x = rng.normal(size=(3000, 200)), rng.normal(size=(3000, 100, 3))
    levels = [
        np.mean([hcfast.hard_threshold_test(row).pvalue < 0.05 for row in z]),
        np.mean([hcfast.order_threshold_test(row, 14, method="normal").pvalue < 0.05 for row in z]),
        np.mean([hcfast.order_threshold_test(row, 14).pvalue < 0.05 for row in z]),
        np.mean([hcfast.hanova(table, k=10).pvalue < 0.05 for table in x]),
    ]
    assert levels == pytest.approx([0.0507, 0.0589, 0.0531, 0.0563], abs=0.013)


def test_hanova_of_all_groups_is_the_f_statistic(rng):
    x, order = rng.normal(size=(30, 4)), rng.permutation(120)
    result = hcfast.hanova(x, k=30)
    assert result.total == close(29 * stats.f_oneway(*x).statistic, 1e-12)
    labelled = reference.hanova(x.ravel()[order], [f"g{i // 4}" for i in order], 30)
    assert math.isclose(labelled.pvalue, result.pvalue)
