"""Tails and quantiles within a few doubles of an end of a bounded support."""

import math

import hcfast
import numpy as np
import pytest
from support import close


@pytest.mark.parametrize("n", [2, 19, 10**12])
@pytest.mark.parametrize("alpha", [1e-11, 1e-200])
def test_the_first_rank_of_mhc_just_below_its_greatest_value(n, alpha):
    # The term is (1 − n·p)/√(1 − 1/n) to first order, and U_(1) has the density n(1 − p)^(n − 1).
    b = -alpha / math.exp((n - 0.5) * math.log1p(-1 / n))
    null = hcfast.null_distribution("mhc", n, k1=1)
    assert null.sf(b) == close(alpha, 1e-10)
    assert null.isf(alpha) == close(b, 1e-9)
    assert null.sf(0.0) == 0


@pytest.mark.parametrize(
    ("stat", "n", "k1", "alpha"),
    [("hc_beta", 7, 7, 4.9103227300154044e-77), ("jw", 10**4, 3, 1e-70), ("mhc", 10**12, 5, 1e-10)],
)
def test_isf_is_the_double_at_which_a_steep_tail_passes_its_level(stat, n, k1, alpha):
    null = hcfast.null_distribution(stat, n, k1=k1)
    b = null.isf(alpha)
    assert null.sf(b) <= alpha < null.sf(math.nextafter(b, -math.inf))


def test_ppf_is_the_double_at_which_a_steep_lower_tail_passes_its_level():
    null = hcfast.null_distribution(hcfast.PhiDivergence(-10), 24, k1=7)
    for q in (9.040152316331575e-242, 1e-265, 1e-280):
        b = null.ppf(q)
        assert null.cdf(math.nextafter(b, -math.inf)) < q <= null.cdf(b)


def test_the_room_above_the_cutoff_survives_a_huge_log_tail():
    null = hcfast.null_distribution("mhc", 10**12, k0=960109193251, k1=960109193258)
    # From the oracle of the sweep.
    assert null.logsf(960109193257.4791) == close(-26361200422231.16, 1e-13)


def test_a_level_just_above_the_cutoff_keeps_the_digits_of_its_room():
    null = hcfast.null_distribution("mhc", 1832513, k0=1661, k1=1667)
    b = 1666.000449352324
    # The tail is in proportion to the room, which the boundary gives to the last bit of its level.
    thresholds = [b + step * math.ulp(b) for step in range(0, 200, 10)]
    rooms = null.boundary(thresholds)[:, -1] - 1 / 1832513
    densities = null.logsf(thresholds) - np.log(rooms)
    assert np.ptp(densities) < 1e-10


def test_a_correlated_tail_stays_in_proportion_to_the_last_of_its_room():
    n = 3034615
    null = hcfast.null_distribution("mhc", n, k0=3011067, k1=3011068, correlation=0.12, sides=2)
    thresholds = null.support()[1] - np.array([1e-3, 1e-6, 1e-8])
    rooms = null.boundary(thresholds)[:, -1] - 1 / n
    assert np.ptp(null.logsf(thresholds) - np.log(rooms)) < 2e-3
