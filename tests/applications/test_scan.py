"""The scan of aligned sequences."""

import hcfast
import numpy as np
import pytest
from hcfast import reference
from hcfast._applications.scan.preparation import Moments, _without_shared
from oracles import applications as naive
from scipy import signal, stats
from support import close, data_file


def planted(rng, shape=(60, 150)):
    data = rng.normal(size=shape)
    data[:6, 20:24] += 2.5
    data[10:40, 100:102] -= 1.5
    data[50:58, -1] += 6
    return data * rng.uniform(1, 3, (shape[0], 1)) + rng.normal(size=(shape[0], 1))


def assert_naive_carriers(found, data, stat, sides=2):
    for start, stop, carriers in zip(found.start, found.stop, found.carriers, strict=True):
        scores = naive.robust_scores(data, start, stop)
        if stat == "syz":
            expected = naive.mixture_carriers(scores, sides, p0=0.1)
        else:
            test = reference.global_test(scores, stat, scale="abs_z" if sides == 2 else "z")
            expected = naive.ranked_carriers(scores, sides, test.k)
        assert carriers.tolist() == expected.tolist()


@pytest.mark.parametrize("stat", ["hc", "mhc", "mbj", "syz"])
@pytest.mark.parametrize("sides", [1, 2])
def test_scan_agrees_with_the_reference(stat, sides, rng):
    data, options = planted(rng), {"sides": sides, "threshold": 6.0 if stat == "syz" else 2.5}
    fast, plain = (package.scan(data, 5, stat, **options) for package in (hcfast, reference))
    assert len(fast.start) > 3
    assert (fast.start.tolist(), fast.stop.tolist()) == (plain.start.tolist(), plain.stop.tolist())
    assert fast.statistic == close(plain.statistic, 1e-9)
    # The tail of "syz" is a numerical convolution on one side, and an inversion on the other.
    error = 1e-3 if stat == "syz" else 1e-6
    assert fast.log_pvalue == pytest.approx(plain.log_pvalue, abs=error)
    assert all(np.array_equal(*pair) for pair in zip(fast.carriers, plain.carriers, strict=True))
    assert_naive_carriers(fast, data, stat, sides)


@pytest.mark.parametrize("stat", ["mbj", "syz"])
def test_scan_finds_what_was_planted(stat, rng):
    data = planted(rng, (60, 4000))
    found = hcfast.scan(data, 10, stat, alpha=0.001)
    assert list(zip(found.start, found.stop, strict=True)) == [(20, 24), (100, 102), (3999, 4000)]
    assert set(found.carriers[2]) >= set(range(50, 58))
    assert (found.pvalue <= 0.001).all()
    for form in (np.asfortranarray(data), data.astype(np.float32), data.tolist()):
        assert hcfast.scan(form, 10, stat, threshold=found.threshold).start.tolist() == [
            20,
            100,
            3999,
        ]


def test_scan_thresholds_of_the_paper():
    """The paper counts 40,929 × 20 intervals, which one position at these levels stands for."""
    data = np.zeros((674, 1))
    for stat, k0, thresholds in (
        ("hc", 4, (21.262, 26.064)),
        ("mhc", 1, (9.127, 9.811)),
        ("mbj", 1, (5.974, 6.239)),
    ):
        found = [
            hcfast.scan(data, 1, stat, k0=k0, alpha=alpha / (40_929 * 20), sd=1).threshold
            for alpha in (0.05, 0.01)
        ]
        assert found == pytest.approx(thresholds, abs=5e-4)


@pytest.mark.parametrize("p0", [0.02, 0.5, 1])
@pytest.mark.parametrize("package", [hcfast, reference])
def test_mixture_carriers_are_more_likely_shifted_than_not(package, p0):
    # With p0 = 0.02 the odds are even at a score of √(2·log 49) = 2.79.
    data = np.array([[2.7], [2.9], [-6.0], [-0.1], [7.0]])
    options = {"p0": p0, "mean": 0, "sd": 1, "threshold": 1.0}
    (upward,) = package.scan(data, 1, "syz", sides=1, **options).carriers
    (either,) = package.scan(data, 1, "syz", sides=2, **options).carriers
    assert upward.tolist() == ([1, 4] if p0 < 0.5 else [0, 1, 4])
    assert either.tolist() == ([1, 2, 4] if p0 < 0.5 else [0, 1, 2, 3, 4])


def test_simulated_scan_holds_its_level(rng):
    options = {"method": "monte-carlo", "replicates": 999, "rng": 0, "alpha": 0.2}
    threshold = hcfast.scan(rng.normal(size=(20, 60)), 4, **options).threshold
    alarms = [
        len(hcfast.scan(rng.normal(size=(20, 60)), 4, threshold=threshold).start) > 0
        for _ in range(600)
    ]
    assert np.mean(alarms) == pytest.approx(0.2, abs=0.06)


def test_the_advice_for_too_few_replicates_works(rng):
    data = rng.normal(size=(5, 30))
    with pytest.raises(ValueError, match="at least 999, or use method='bonferroni'"):
        hcfast.scan(data, 2, method="monte-carlo", alpha=0.001)
    for options in ({"method": "bonferroni"}, {"method": "monte-carlo", "replicates": 999}):
        assert hcfast.scan(data, 2, alpha=0.001, sd=1, rng=0, **options).threshold > 0


def with_gaps(data, rng, share=0.2):
    return np.where(rng.random(data.shape) < share, np.nan, data)


@pytest.mark.parametrize("stat", ["mbj", "syz"])
def test_gaps_agree_with_the_reference(stat, rng):
    data = with_gaps(planted(rng), rng)
    data[:, 70] = np.nan
    options = {"nan_policy": "omit", "threshold": 6.0 if stat == "syz" else 2.5}
    fast, plain = (package.scan(data, 5, stat, **options) for package in (hcfast, reference))
    assert len(fast.start) > 2
    assert fast.statistic == close(plain.statistic, 1e-9)
    assert all(np.array_equal(*pair) for pair in zip(fast.carriers, plain.carriers, strict=True))
    assert_naive_carriers(fast, data, stat)


def test_a_score_comes_from_the_values_that_are_there():
    options = {"p0": 1, "mean": 0, "sd": 1, "threshold": 1, "nan_policy": "omit"}
    found = hcfast.scan([[3, np.nan, 3], [np.nan, 0, np.nan]], 3, "syz", **options)
    assert found.statistic.tolist() == close([(6 / np.sqrt(2)) ** 2 / 2], 1e-12)
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        hcfast.scan([[3, np.nan, 3]], 1)
    with pytest.raises(ValueError, match=r"data\[1\] has no values"):
        hcfast.scan([[1, 2], [np.nan, np.nan]], 1, nan_policy="omit")


def shared_gaps(rng):
    return np.where(rng.random(120) < 0.3, np.nan, rng.normal(size=(12, 120)))


NOISES = {
    "heavy tails": lambda rng: rng.standard_t(10, (12, 120)),
    "autocorrelation": lambda rng: signal.lfilter([1], [1, -0.4], rng.normal(size=(12, 120))),
    "gaps that coincide": shared_gaps,
}


@pytest.mark.level
@pytest.mark.parametrize("noise", NOISES)
def test_rotation_holds_its_level(noise, rng):
    options = {"method": "permutation", "replicates": 4, "alpha": 0.2, "nan_policy": "omit"}
    scans = (hcfast.scan(NOISES[noise](rng), 4, rng=rng, workers=1, **options) for _ in range(150))
    # The standard error is 0.033. Ties, where one outlier decides, only lower the level.
    assert 0.03 < np.mean([len(found.start) > 0 for found in scans]) < 0.29


def test_normal_scores_and_a_shared_effect(rng):
    data = rng.standard_t(2, (40, 600)) + 3 * rng.normal(size=600)
    data[:8, 300:306] += 5
    options = {"method": "permutation", "replicates": 39, "rng": 0}
    found = hcfast.scan(data, 8, normal_scores=True, remove_shared=True, **options)
    assert (found.start.tolist(), found.stop.tolist()) == ([300], [306])
    assert set(found.carriers[0]) >= set(range(8))

    scores = stats.norm.ppf((stats.rankdata(data.round(), axis=1) - 0.5) / 600)
    by_hand = hcfast.scan(scores, 3, mean=0, sd=1, threshold=4)
    assert hcfast.scan(data.round(), 3, normal_scores=True, threshold=4).statistic == close(
        by_hand.statistic, 1e-12
    )


@pytest.mark.parametrize(
    ("draw", "doubt"),
    [
        (lambda rng: rng.standard_t(10, (43, 1000)), "heavy-tailed"),
        (lambda rng: signal.lfilter([1], [1, -0.1], rng.normal(size=(43, 1000))), "autocorrelated"),
        (lambda rng: rng.normal(size=(43, 100)), "too short"),
    ],
)
def test_warns_of_noise_that_breaks_the_default(draw, doubt, rng):
    with pytest.warns(RuntimeWarning, match=f"{doubt}.*method='permutation'"):
        hcfast.scan(draw(rng))


def test_two_values_of_p0_share_the_level(rng):
    data = rng.normal(size=(200, 500))
    data[0, 100:103] += 6
    data[:80, 300:303] += 0.9
    scan = lambda **options: hcfast.scan(data, 3, "syz", mean=0, sd=1, **options)  # noqa: E731
    both = scan(p0=(0.005, 0.2))
    rare, common = (scan(p0=p0, alpha=0.025) for p0 in (0.005, 0.2))
    assert both.threshold == (rare.threshold, common.threshold)
    assert both.start.tolist() == [100, 300]
    assert both.pvalue == close([2 * rare.pvalue[0], 2 * common.pvalue[-1]], 1e-12)
    assert scan(p0=(0.005, 0.2), threshold=both.threshold).start.tolist() == [100, 300]


def test_shuffled_tumours_fool_the_default_and_not_the_rotations(rng):
    data = rng.permuted(np.loadtxt(data_file("acgh.csv.gz"), delimiter=","), axis=1)
    with pytest.warns(RuntimeWarning, match="heavy-tailed"):
        assert len(hcfast.scan(data, 5).start) > 100
    assert len(hcfast.scan(data, 5, method="permutation", replicates=39, rng=0).start) == 0


def test_the_least_simulated_p_value_is_its_level_exactly(rng):
    data = rng.normal(size=(10, 50))
    data[:, 20] += 4
    found = hcfast.scan(data, 1, method="permutation", replicates=19, rng=0)
    assert found.pvalue.tolist() == [0.05]


@pytest.mark.parametrize("count", [5, 6, 11, 43])
def test_removing_a_shared_effect_keeps_the_level(count, rng):
    """A level of 0.05 gives over 16 false scans in 150 once in 700 seeds. A warning fails too."""
    scans = (
        hcfast.scan(rng.normal(size=(count, 1000)), 3, remove_shared=True, workers=1)
        for _ in range(150)
    )
    assert sum(len(found.start) > 0 for found in scans) <= 16


def test_each_value_loses_the_median_of_the_others(rng):
    data = rng.normal(size=(6, 50)).round(1)
    data[rng.random(data.shape) < 0.2] = np.nan
    data[1:, 0], data[0, 0] = np.nan, 1.0
    rest = _without_shared(data, Moments(np.zeros(6), np.ones(6)))
    assert np.isnan(rest[0, 0])
    for row, position in zip(*np.nonzero(~np.isnan(rest)), strict=True):
        others = np.delete(data[:, position], row)
        spread = np.sqrt(1 + np.pi / (2 * np.count_nonzero(~np.isnan(others)) + 1))
        expected = (data[row, position] - np.nanmedian(others)) / spread
        assert rest[row, position] == pytest.approx(expected, abs=1e-14)
