"""The genomic inflation factor."""

import hcfast
import numpy as np
import pytest
from scipy import stats
from support import close


def by_definition(p):
    return np.median(stats.chi2.isf(p, 1)) / stats.chi2.median(1)


@pytest.mark.parametrize("n", [1, 2, 25, 1000, 200_000, 200_001])
def test_every_scale_gives_the_median_chi_square(n, rng):
    z = 1.1 * rng.normal(size=n)
    p = 2 * stats.norm.sf(np.abs(z))
    expected = np.median(z**2) / stats.chi2.median(1)
    forms = {"p": p, "log": np.log(p), "log10": np.log10(p), "neglog10": -np.log10(p)}
    for scale, values in (forms | {"z": z, "abs_z": z}).items():
        assert hcfast.inflation(values, scale=scale) == close(expected, 1e-10)


def test_values_that_repeat_with_the_period_of_the_sample():
    p = np.tile([0.01, *[0.6] * 7], 2**14)
    assert hcfast.inflation(p) == close(by_definition([0.6]), 1e-12)


def test_the_ends():
    assert hcfast.inflation([1, 1, 0]) == 0
    assert hcfast.inflation([0, 0, 1]) == np.inf
    log_p = np.log(2) + stats.norm.logsf(50)
    assert hcfast.inflation([log_p], scale="log") == close(2500 / stats.chi2.median(1), 1e-12)


def test_sets_and_missing_values(rng):
    p = rng.random((2, 9))
    assert hcfast.inflation(p, axis=1) == close([by_definition(row) for row in p], 1e-12)
    assert hcfast.inflation([0.2, np.nan], nan_policy="omit") == close(by_definition([0.2]), 1e-12)
    with pytest.raises(ValueError, match="is NaN"):
        hcfast.inflation([0.2, np.nan])
    with pytest.raises(ValueError, match="empty"):
        hcfast.inflation([np.nan], nan_policy="omit")
