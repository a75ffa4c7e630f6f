"""The level of a band's bounds as the doubles that they are, where their rounding matters."""

from fractions import Fraction

import hcfast
import numpy as np
import pytest
from hcfast import reference

# The error allowed in the level of a band.
TOLERANCE = 1e-9


def level_of_two(band):
    """The exact probability that two sorted uniform values leave a band."""
    low, next_low = map(Fraction, band.lower)
    high, next_high = map(Fraction, band.upper)
    overlap = max(high - next_low, 0)
    return 1 - (2 * (high - low) * (next_high - next_low) - overlap**2)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("stat", ["bj", "ell"])
@pytest.mark.parametrize("alpha", [1e-9, 1e-13, 1e-15, 3e-16, 1e-30])
def test_a_band_of_two_never_exceeds_its_level(package, stat, alpha):
    band = package.confidence_band(2, alpha, stat=stat)
    assert 0.5 - TOLERANCE <= level_of_two(band) / Fraction(alpha) <= 1 + TOLERANCE


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("alpha", [1e-9, 1e-14, 1e-17])
def test_a_band_near_the_greatest_distance_never_exceeds_its_level(sides, alpha):
    band = hcfast.confidence_band(2, alpha, sides=sides, stat="ks")
    assert 1 - 1e-5 <= level_of_two(band) / Fraction(alpha) <= 1 + TOLERANCE


@pytest.mark.parametrize("stat", ["bj", "ell"])
def test_a_long_band_at_a_tiny_level(stat):
    alpha = 1.0381305383589327e-291
    band = hcfast.confidence_band(294, alpha, stat=stat)
    assert alpha / 2 < hcfast.crossing_probability(band.lower, band.upper, method="noe") <= alpha
    # A Q-Q plot reads the lower bounds for both sides.
    one_side = hcfast.crossing_probability(band.lower, method="noe")
    assert one_side == pytest.approx(alpha / 2, rel=TOLERANCE, abs=0)


def test_each_upper_bound_is_the_least_double_outside_the_mirror_image():
    band = hcfast.confidence_band(200, 1e-6)
    for lower, upper in zip(band.lower[::-1], band.upper, strict=True):
        assert Fraction(np.nextafter(upper, 0)) < 1 - Fraction(lower) <= Fraction(upper)
