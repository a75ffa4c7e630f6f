"""Confidence bands."""

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import stats
from support import close


@pytest.mark.parametrize(
    ("n", "levels"),
    [
        (100, (0.0024609349, 0.0021952724)),
        (1000, (0.0012169522, 0.0010711115)),
        (10_000, (0.00076376026, 0.00067073834)),
    ],
)
def test_local_levels_match_qqconf(n, levels):
    assert [hcfast.confidence_band(n, sides=sides).local_level for sides in (1, 2)] == close(
        levels, 1e-6
    )


@pytest.mark.parametrize("stat", ["ell", "bj", "ks"])
@pytest.mark.parametrize("sides", [1, 2])
def test_bands_have_their_level(stat, sides):
    for n, alpha in ((1, 0.05), (2, 0.5), (30, 1e-5), (30, 0.9), (500, 0.05), (500, 0.999)):
        band = hcfast.confidence_band(n, alpha, sides, stat)
        assert hcfast.crossing_probability(band.lower, band.upper, method="noe") == close(
            alpha, 1e-9
        )
    fast, plain = (package.confidence_band(12, 0.1, sides, stat) for package in (hcfast, reference))
    assert fast.lower == pytest.approx(plain.lower, rel=1e-8)
    assert fast.local_level == close(plain.local_level, 1e-8)


def test_bands_carry_to_other_distributions(rng):
    band, law = hcfast.confidence_band(40, 0.2), stats.gamma(3)
    expected_values, lower, upper = band.qq(law)
    samples = np.sort(law.rvs((4000, 40), random_state=rng))
    inside = ((lower < samples) & (samples < upper)).all(axis=1)
    assert inside.mean() == pytest.approx(0.8, abs=0.02)
    assert ((lower < expected_values) & (expected_values < upper)).all()
    for sample, held in zip(samples[:200], inside, strict=False):
        least, most = band.ecdf(sample, law)
        assert ((least <= np.arange(40) / 40) & (np.arange(1, 41) / 40 <= most)).all() == held
