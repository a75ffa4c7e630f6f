"""The bound on the share of false nulls, the scan, and order thresholding."""

import math

import hcfast
import numpy as np
import pytest
from conftest import close
from hcfast import reference
from hcfast._mixture_tail import MixtureTail
from scipy import stats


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
    assert fast.log_pvalue == pytest.approx(plain.log_pvalue, abs=1e-6)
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


@pytest.mark.parametrize("count", [1, 7, 674])
def test_mixture_tail_is_chi_square_when_every_sequence_shifts(count):
    thresholds = stats.chi2.isf([0.5, 1e-3, 1e-9, 1e-100], count) / 2
    assert MixtureTail(count, 1.0, True).logsf(thresholds) == pytest.approx(
        stats.chi2.logsf(2 * thresholds, count), abs=2e-3
    )


def test_mixture_tail_agrees_with_simulation(rng):
    z = np.maximum(rng.normal(size=(200_000, 30)), 0)
    sums = np.log(0.98 + 0.02 * np.exp(z**2 / 2)).sum(axis=1)
    assert np.mean(sums >= MixtureTail(30, 0.02, False).isf(0.01)) == pytest.approx(0.01, abs=8e-4)


def test_simulated_scan_holds_its_level(rng):
    options = {"method": "monte-carlo", "replicates": 999, "rng": 0, "alpha": 0.2}
    threshold = hcfast.scan(rng.normal(size=(20, 60)), 4, **options).threshold
    alarms = [
        len(hcfast.scan(rng.normal(size=(20, 60)), 4, threshold=threshold).start) > 0
        for _ in range(600)
    ]
    assert np.mean(alarms) == pytest.approx(0.2, abs=0.06)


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
