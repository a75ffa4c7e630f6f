"""The pictures hold the right numbers."""

import hcfast
import matplotlib
import numpy as np
import pytest
from hcfast import models, plot
from hcfast.compat.multitest import MultiTest
from matplotlib.figure import Figure
from support import DIET, close


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("sides", [1, 2])
def test_qq(sides, ax):
    assert plot.qq([*DIET, np.nan], sides=sides, nan_policy="omit", ax=ax) is ax
    assert ax.lines[1].get_ydata() == close(-np.log10(np.sort(DIET)), 1e-12)
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == close(-np.log10(hcfast.confidence_band(25, sides=sides).lower[0]), 1e-9)


def test_qq_of_many_points_keeps_the_smallest(ax, rng):
    p = np.append(rng.random(10**6), 0)
    points = plot.qq(p, n=10**9, ax=ax).lines[1].get_ydata()
    assert len(points) <= 4000
    assert points[:200] == close(-np.log10(np.sort(p)[1:201]), 1e-12)
    assert ax.lines[2].get_label() == "p = 0"


def test_terms(ax):
    curve, critical, peak = plot.terms(DIET, "mhc", ax=ax).lines
    assert curve.get_xdata().tolist() == list(range(4, 13))
    assert [curve.get_ydata().max(), *peak.get_ydata()] == close([3.9383988100996548] * 2, 1e-12)
    assert critical.get_ydata()[0] == hcfast.null_distribution("mhc", 25).isf(0.05)


def test_power_and_detection_boundary(ax):
    plot.power(
        hcfast.null_distribution("hc", 1000),
        models.NormalMixture(0.02, 0),
        [0, 2.5],
        alpha=0.01,
        ax=ax,
    )
    assert ax.lines[0].get_ydata() == close([0.01, 0.677171], 1e-6)
    optimal, maximum = plot.detection_boundary(ax=ax).lines[1:]
    assert (optimal.get_ydata()[[0, -1]].tolist(), round(maximum.get_ydata()[0], 4)) == (
        [0, 1],
        0.0858,
    )


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_multitest_dashboard():
    matplotlib.use("agg")
    test = MultiTest(DIET)
    assert test.hc_dashboard().axes[1].lines[2].get_ydata()[0] == close(test.hc_beta(), 1e-12)
