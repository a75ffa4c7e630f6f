"""The pictures hold the right numbers."""

from types import SimpleNamespace

import hcfast
import matplotlib
import numpy as np
import pytest
from hcfast import models, plot
from hcfast.compat.multitest import MultiTest
from matplotlib.figure import Figure
from scipy import stats
from support import DIET, close


@pytest.fixture
def ax():
    return Figure().subplots()


def bound_of(ax):
    """The top of a Q-Q plot's band."""
    if ax.collections:
        return ax.collections[0].get_paths()[0].vertices[:, 1].max(keepdims=True)
    return ax.lines[-1].get_ydata()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("sides", [1, 2])
def test_qq(sides, ax):
    assert plot.qq([*DIET, np.nan], sides=sides, nan_policy="omit", ax=ax) is ax
    assert ax.lines[1].get_ydata() == close(-np.log10(np.sort(DIET)), 1e-12)
    assert len(ax.collections) == sides - 1
    lowest = hcfast.confidence_band(25, sides=sides).lower[0]
    assert bound_of(ax)[0] == close(-np.log10(lowest), 1e-9)
    assert ax.texts[0].get_text() == f"λ = {hcfast.inflation(DIET):.3f}"


def test_qq_of_many_points_keeps_the_smallest(ax, rng):
    p = np.append(rng.random(10**6), 0)
    points = plot.qq(p, n=10**9, ax=ax).lines[1].get_ydata()
    assert len(points) <= 4000
    assert points[:200] == close(-np.log10(np.sort(p)[1:201]), 1e-12)
    assert not ax.texts


@pytest.mark.parametrize(("cap", "height"), [(None, 12), (5, 5), (np.inf, 315)])
def test_huge_values_are_capped(cap, height, ax):
    capped = plot.qq([*DIET, 1e-300, 0], cap=cap, ax=ax).lines[2]
    assert capped.get_marker() == "^"
    assert set(capped.get_ydata()) == {height}
    assert ax.get_ylim()[1] < 1.5 * height


def test_groups_of_different_sizes_have_their_own_bounds(ax, rng):
    p, groups = rng.random(130), np.repeat(["b", "a"], [100, 30])
    plot.qq(p, groups=groups, color=["red", "blue"], inflation=False, ax=ax)
    assert legend_of(ax) == ["a", "b", "95% simultaneous bound"]
    drawn = [(len(line.get_xdata()), line.get_color()) for line in ax.lines[1:]]
    assert drawn == [(30, "red"), (100, "blue")] * 2


@pytest.mark.parametrize("given", ["matrix", "number", "permuted"])
def test_a_band_under_dependence_holds_its_level(given, ax, rng):
    def scores(rows):
        return np.sqrt(0.5) * (rng.normal(size=(rows, 50)) + rng.normal(size=(rows, 1)))

    signs = np.where(np.arange(50) % 2, 1, -1)
    matrix = (0.5 + 0.5 * np.eye(50)) * np.outer(signs, signs)
    ways = {"matrix": {"correlation": matrix}, "number": {"correlation": 0.5}}
    options = ways.get(given, {"permuted": scores(999)})
    plot.qq(scores(1)[0], 0.1, scale="abs_z", rng=0, ax=ax, **options)
    heights = -np.log10(np.sort(2 * stats.norm.sf(np.abs(scores(5000)))))
    assert np.mean((heights > bound_of(ax)).any(axis=1)) == pytest.approx(0.1, abs=0.035)


def overlays():
    null, model = hcfast.null_distribution("hc", 100), models.NormalMixture(0.05, 0)
    return {
        "qq": lambda **style: plot.qq(DIET**3, **style),
        "terms": lambda **style: plot.terms(DIET, "bj", **style),
        "power": lambda **style: plot.power(null, model, [0, 1, 2, 4], **style),
        "detection_boundary": plot.detection_boundary,
    }


@pytest.mark.parametrize("name", overlays())
def test_overlays_share_a_legend_that_covers_no_data(name, ax):
    draw = overlays()[name]
    draw(label="one", color="red", ax=ax)
    draw(label="two", ax=ax)
    labels = legend_of(ax)
    assert {"one", "two"} <= set(labels)
    assert len(labels) == len(set(labels))
    colours = {line.get_label(): line.get_color() for line in ax.lines}
    assert colours["one"] == "red" != colours["two"]
    box = ax.get_legend().get_window_extent()
    for line in ax.lines:
        assert box.count_contains(line.get_transform().transform(line.get_xydata())) == 0


def test_the_axis_grows_where_no_corner_is_free(ax, rng):
    ax.plot(*rng.random((2, 3000)) * [[1.5], [4]], ".")
    box = plot.qq(DIET, ax=ax).get_legend().get_window_extent()
    assert box.count_contains(ax.transData.transform(ax.lines[0].get_xydata())) == 0


def test_scan(ax, rng):
    data = rng.normal(size=(20, 7000))
    data[:5, 100:104] += 4
    data[0, :9] = np.nan
    found = hcfast.scan(data, 5, nan_policy="omit")
    [marks] = plot.scan(data, found, label="found", ax=ax).collections
    assert set(marks.get_paths()[0].vertices[:, 0]) == {100, 104}
    assert ax.images[0].get_array().shape == (20, 2334)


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
    assert "estimable" in [text.get_text() for text in ax.texts]
    assert (optimal.get_ydata()[[0, -1]].tolist(), round(maximum.get_ydata()[0], 4)) == (
        [0, 1],
        0.0858,
    )


@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_multitest_dashboard():
    matplotlib.use("agg")
    test = MultiTest(DIET)
    assert test.hc_dashboard().axes[1].lines[2].get_ydata()[0] == close(test.hc_beta(), 1e-12)


def leaves_band(ax):
    """Whether each curve of an ECDF plot is outside its band at some value."""
    edge = ax.collections[0].get_paths()[0].vertices
    # Where the band steps, its outline holds the bounds of the value before as well. The path runs
    # along the lower bounds and back along the upper ones, with two points for each value.
    count = len(ax.lines[0].get_xdata())
    lower, upper = edge[1 : 2 * count : 2, 1], edge[-2 : 2 * count : -2, 1]
    curves = (line.get_ydata() for line in ax.lines if len(line.get_xdata()) == count)
    return [bool(((own < lower - 1e-12) | (own > upper + 1e-12)).any()) for own in curves]


@pytest.mark.parametrize("difference", [False, True])
@pytest.mark.parametrize("dist", [stats.randint(0, 20), stats.poisson(3), stats.norm()])
def test_a_curve_leaves_the_band_of_its_law_when_the_test_rejects(ax, dist, difference, rng):
    x = dist.rvs((60, 30), random_state=rng)
    plot.ecdf(x, dist, difference, alpha=0.4, ax=ax)
    assert leaves_band(ax) == (hcfast.one_sample_test(x, dist).pvalue <= 0.4).tolist()


@pytest.mark.parametrize("difference", [False, True])
def test_two_samples_leave_their_band_when_the_test_rejects(difference, rng):
    for _ in range(12):
        x, y = rng.poisson(5, 40), rng.poisson(5.5, 55)
        ax = plot.ecdf(x, y, difference, alpha=0.3, ax=Figure().subplots())
        assert leaves_band(ax)[0] == (hcfast.two_sample_test(x, y).pvalue <= 0.3)


def sets_at(chromosomes, positions, labels):
    """The fields of a result that a Manhattan plot reads, for sets that are all significant."""
    return SimpleNamespace(
        labels=np.array(labels, object),
        chromosome=np.array(chromosomes, object),
        start=np.array(positions),
        end=np.array(positions),
        n=np.ones(len(labels), int),
        log_pvalue=-30.0 - np.arange(len(labels)),
    )


@pytest.mark.parametrize("size", [(10, 4), (7, 2)])
@pytest.mark.parametrize("name", ["TP53", "chr22:50000001-51000000", "A_LONG_PATHWAY_" * 6])
def test_names_of_peaks_stay_inside_and_apart(name, size):
    figure = Figure(size, layout="constrained")
    ax, _ = figure.subplots(1, 2, width_ratios=(2, 1))
    plot.manhattan(sets_at(["1"] * 30, np.arange(30) * 10**6, [name] * 30), ax=ax)
    figure.draw_without_rendering()
    frame, boxes = ax.get_window_extent(), [text.get_window_extent() for text in ax.texts]
    assert boxes
    for box in boxes:
        assert frame.contains(*box.min)
        assert frame.contains(*box.max)
        assert box.count_overlaps(boxes) == 1


@pytest.mark.parametrize(
    ("chromosomes", "ticks"),
    [(["1", "1,2", "2,X"], ["1", "several"]), (["1,2", "1,2", "2,X"], ["several"])],
)
def test_sets_that_span_chromosomes_stand_apart(ax, chromosomes, ticks):
    positions = [0 if "," in name else 10**6 for name in chromosomes]
    plot.manhattan(sets_at(chromosomes, positions, list("abc")), ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ticks
    assert len({x for line in ax.lines[:2] for x in line.get_xdata()}) == 3
