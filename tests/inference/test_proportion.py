"""The bound on the share of false nulls."""

import hcfast
import numpy as np
import pytest
from hcfast import reference


@pytest.mark.parametrize("stat", ["mbj", "mhc", "hc"])
def test_proportion_bound_agrees_with_the_reference(stat, rng):
    z = rng.normal(size=(120, 8)) + 3 * (rng.random((120, 8)) < np.linspace(0, 1, 8))
    z[0] = np.inf
    fast, plain = (
        package.proportion_lower_bound(z, 0.1, stat, scale="z") for package in (hcfast, reference)
    )
    assert fast.proportion == pytest.approx(plain.proportion, abs=1e-9)
    assert fast.count.tolist() == plain.count.tolist()


@pytest.mark.parametrize("stat", ["mbj", "mhc", "hc"])
@pytest.mark.parametrize(("share", "shift"), [(0, 0), (0.1, 2), (0.1, 30), (0.6, 30)])
def test_proportion_bound_covers(stat, share, shift, rng):
    z = rng.normal(size=(200, 10_000))
    z[: round(200 * share)] += shift
    missed = np.mean(
        hcfast.proportion_lower_bound(z, stat=stat, scale="z").proportion > share + 1e-12
    )
    assert missed < 0.057
    assert share > 0 or missed > 0.043


def test_proportion_bound_at_ten_million(rng):
    z = rng.standard_normal(10**7)
    z[: 10**5] += 5
    assert 0.0095 < hcfast.proportion_lower_bound(z, scale="z").proportion < 0.01
