"""The scan of aligned sequences."""

import hcfast
import numpy as np
import pytest
from hcfast import reference
from support import close


def planted(rng, shape=(60, 150)):
    data = rng.normal(size=shape)
    data[:6, 20:24] += 2.5
    data[10:40, 100:102] -= 1.5
    data[50:58, -1] += 6
    return data * rng.uniform(1, 3, (shape[0], 1)) + rng.normal(size=(shape[0], 1))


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
        assert hcfast.scan(data, 2, alpha=0.001, rng=0, **options).threshold > 0
