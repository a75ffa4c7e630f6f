"""The quicker ways of "ghc" and "gbj", for many sets and for many tests, change no result."""

import hcfast
import numpy as np
import pytest
from scipy import stats
from support import close, same_log

LAGS = np.abs(np.subtract.outer(np.arange(24), np.arange(24)))


@pytest.mark.parametrize("stat", ["gbj", "ghc"])
@pytest.mark.parametrize("scale", ["abs_z", "z", "p"])
@pytest.mark.parametrize(
    "matrix",
    [0.7**LAGS, (-0.9) ** LAGS, np.where(LAGS, 0.98, 1), np.where(LAGS, -0.04, 1)],
    ids=["linked", "alternating", "nearly copies", "negative"],
)
def test_many_sets_have_the_statistics_of_a_few_at_a_time(stat, scale, matrix, rng):
    z = rng.multivariate_normal(np.zeros(24), matrix, 1200) * rng.choice([0.3, 1, 3, 40], (1200, 1))
    z[:100] = z[:100].round()
    x, sides = (stats.norm.sf(z.clip(max=30)), {"sides": 1}) if scale == "p" else (z, {})

    def statistics(rows):
        return hcfast.statistic(rows, stat, axis=1, correlation=matrix, scale=scale, **sides)

    assert np.array_equal(statistics(x), np.concatenate([*map(statistics, np.split(x, 12))]))


@pytest.mark.parametrize("n", [5, 100])
@pytest.mark.parametrize("correlation", [0.95, 0.999])
@pytest.mark.parametrize("share", [0.6, 1])
def test_many_sets_keep_a_term_that_rises_with_its_p_value(n, correlation, share, rng):
    z = rng.uniform(0, 1, (3000, 1)) + rng.normal(0, 0.05, (3000, n))
    options = {"scale": "abs_z", "correlation": correlation, "k1": round(share * n)}

    def statistics(rows):
        return hcfast.statistic(rows, "gbj", axis=1, **options)

    assert np.array_equal(statistics(z), np.concatenate([*map(statistics, np.split(z, 6))]))


@pytest.mark.parametrize("stat", ["gbj", "ghc"])
@pytest.mark.parametrize(
    ("correlation", "sides", "b"), [(0.1, 1, 4.0), (0.002, 2, 30.0), (0.7, 2, 9.0)]
)
def test_a_common_correlation_is_the_integral_over_its_boundary(stat, correlation, sides, b):
    n = 1500
    null = hcfast.null_distribution(stat, n, correlation=correlation, sides=sides)
    scores = stats.norm.isf(null.boundary(b) / sides)
    step, spread = (
        0.015 * np.sqrt((1 - correlation) / (correlation + 0.02)),
        np.sqrt(1 - correlation),
    )
    logs = []
    for w in np.arange(-12, 12, step):
        shift = np.sqrt(correlation) * w
        levels = stats.norm.sf((scores - shift) / spread)
        if sides == 2:
            levels += stats.norm.sf((scores + shift) / spread)
        lower = np.append(levels, np.zeros(n - len(levels))).clip(max=1)
        logs.append(hcfast.crossing_probability(lower, log=True) + stats.norm.logpdf(w))
    assert null.logsf(b) == same_log(np.logaddexp.reduce(logs) + np.log(step), 1e-9)


def test_the_quantile_of_a_large_set_has_its_level():
    null = hcfast.null_distribution("gbj", 10_000, correlation=0.1)
    assert null.sf(null.isf(0.01)) == close(0.01, 1e-9)
