"""The null tail of "syz": a convolution by FFT, and in the reference a Laplace inversion."""

import math

import hcfast
import numpy as np
import pytest
from hcfast import reference
from scipy import integrate, stats

# The error that each route promises in the log of a tail.
ROUTES = pytest.mark.parametrize(("package", "error"), [(hcfast, 1e-3), (reference, 1e-6)])


def one_interval(package, scores, p0, sides=2, **options):
    """A scan of one position has one interval, whose p-value needs no adjustment."""
    data = np.reshape(scores, (-1, 1))
    return package.scan(data, 1, "syz", p0=p0, sides=sides, mean=0, sd=1, **options)


def log_pvalue(package, scores, p0, sides=2):
    return one_interval(package, scores, p0, sides, threshold=0).log_pvalue.item()


@ROUTES
@pytest.mark.parametrize("count", [1, 7, 674])
def test_it_is_chi_square_when_every_sequence_shifts(package, error, count):
    for tail in (0.5, 1e-3, 1e-100):
        scores = np.full(count, math.sqrt(stats.chi2.isf(tail, count) / count))
        assert log_pvalue(package, scores, p0=1) == pytest.approx(math.log(tail), abs=error)


@ROUTES
@pytest.mark.parametrize("sides", [1, 2])
def test_one_sequence_has_the_tail_of_its_score(package, error, sides):
    for score in (2.0, 30.0):
        exact = math.log(sides) + stats.norm.logsf(score)
        assert log_pvalue(package, [score], 0.05, sides) == pytest.approx(exact, abs=error)


@ROUTES
def test_two_sequences_by_integrating_over_one(package, error):
    p0 = 0.1
    product = (1 - p0 + p0 * math.exp(3.0**2 / 2)) * (1 - p0 + p0 * math.exp(4.0**2 / 2))

    def score_of(factor):
        return math.sqrt(2 * math.log(max((factor - 1 + p0) / p0, 1)))

    def density_of_reaching(first):
        second = score_of(product / (1 - p0 + p0 * math.exp(first**2 / 2)))
        return 4 * stats.norm.pdf(first) * stats.norm.sf(second)

    enough_alone = score_of(product)
    together, _ = integrate.quad(density_of_reaching, 0, enough_alone, epsabs=0, epsrel=1e-9)
    exact = math.log(together + 2 * stats.norm.sf(enough_alone))
    assert log_pvalue(package, [3.0, -4.0], p0) == pytest.approx(exact, abs=error)


@pytest.mark.parametrize(
    ("count", "p0", "sides", "alpha"),
    [(30, 0.1, 2, 0.3), (60, 0.5, 1, 1e-7), (674, 0.01, 2, 1e-40), (100, 1e-4, 2, 1e-3)],
)
def test_the_reference_finds_the_level_of_a_threshold(count, p0, sides, alpha):
    threshold = one_interval(hcfast, np.zeros(count), p0, sides, alpha=alpha).threshold
    # One sequence carries the whole statistic.
    scores = np.zeros(count)
    scores[0] = math.sqrt(2 * math.log1p(math.expm1(threshold) / p0))
    assert log_pvalue(reference, scores, p0, sides) == pytest.approx(math.log(alpha), abs=1e-3)


@pytest.mark.level
@pytest.mark.parametrize("package", [hcfast, reference])
def test_a_threshold_holds_its_level_in_simulation(package, rng):
    z = np.maximum(rng.normal(size=(200_000, 30)), 0)
    sums = np.log(0.98 + 0.02 * np.exp(z**2 / 2)).sum(axis=1)
    threshold = one_interval(package, np.zeros(30), 0.02, sides=1, alpha=0.01).threshold
    assert np.mean(sums >= threshold) == pytest.approx(0.01, abs=8e-4)
