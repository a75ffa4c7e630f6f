"""Generalised higher criticism and Berk–Jones."""

import hcfast
import numpy as np
import pytest
from hcfast import reference
from linkage import equicorrelated, made_up_matrix, matrix_named, null_scores
from scipy import stats
from support import DIET, close, data_file, expected


@pytest.mark.parametrize("row", expected("generalised.csv"), ids=lambda row: row["scores"])
def test_the_statistics_of_the_r_package(row):
    z = np.genfromtxt(data_file("fgfr2_scores.csv"), delimiter=",", names=True)[row["scores"]]
    options = {"scale": "abs_z", "correlation": matrix_named("fgfr2.csv[0:64]")}
    assert hcfast.statistic(z, "ghc", **options) == close(float(row["ghc"]), 1e-7)
    # Its root-finder limits the package to this.
    assert hcfast.statistic(z, "gbj", **options) == pytest.approx(float(row["gbj"]), abs=1e-3)


def test_without_correlation_they_are_the_plain_statistics():
    assert hcfast.statistic(DIET, "ghc") == hcfast.statistic(DIET, "hc", k1=25)
    plain = hcfast.global_test(DIET, "bj", k1=13)
    result = hcfast.global_test(DIET, "gbj")
    assert result.statistic == close(plain.statistic**2 / 2, 1e-12)
    assert result.pvalue == close(plain.pvalue, 1e-10)


@pytest.mark.parametrize("stat", ["ghc", "gbj"])
@pytest.mark.parametrize("scale", ["z", "abs_z"])
def test_the_reference_agrees(stat, scale, rng):
    for n in (1, 2, 9, 30):
        matrix = np.atleast_2d(made_up_matrix(n, seed=n))
        z = null_scores(matrix, rng, 6).T * [0.5, 1, 1.5, 2, 4, 9]
        ours, plain = (
            package.statistic(z, stat, scale=scale, correlation=matrix)
            for package in (hcfast, reference)
        )
        assert ours == pytest.approx(plain, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("stat", ["ghc", "gbj"])
@pytest.mark.parametrize(("correlation", "sides"), [(0.05, 1), (0.5, 2), (0.9, 1), (0.9, 2)])
def test_the_exact_law_agrees_with_simulation(stat, correlation, sides):
    null = hcfast.null_distribution(stat, 20, correlation=correlation, sides=sides)
    draws = null.rvs(20_000, rng=0)
    for b in np.quantile(draws[draws > 0], [0.2, 0.95]):
        tail = null.sf(b)
        assert abs(np.mean(draws >= b) - tail) < 4 * np.sqrt(tail * (1 - tail) / len(draws))


@pytest.mark.parametrize("stat", ["ghc", "gbj"])
@pytest.mark.parametrize("scale", ["z", "abs_z"])
def test_negative_correlations_leave_the_boundary_true(stat, scale, rng):
    signs = (-1.0) ** np.arange(10)
    opposed = equicorrelated(10, 0.9) * np.outer(signs, signs)
    for matrix in (equicorrelated(2, -0.9), equicorrelated(6, -0.2), opposed):
        z, sides = null_scores(matrix, rng, 2000), 1 if scale == "z" else 2
        found = hcfast.statistic(z, stat, axis=1, scale=scale, correlation=matrix)
        null = hcfast.null_distribution(stat, len(matrix), correlation=matrix, sides=sides)
        p = np.sort(sides * stats.norm.sf(z if sides == 1 else np.abs(z)))[:, : null.k1]
        for b in np.quantile(found[found > 0], [0.3, 0.9, 0.99]) * 1.0001:
            assert ((p <= null.boundary(b)).any(axis=1) == (found >= b)).all()
