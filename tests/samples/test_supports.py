"""Discrete p-values, and the counts that give them."""

import pickle
from itertools import product

import hcfast
import numpy as np
import pytest
from hcfast import count_test, global_test, null_distribution, reference
from scipy import stats
from support import close, expected, expression, same_log


def binomial_supports(trials, chance=0.3):
    return [stats.binom.sf(np.arange(size + 1) - 1, size, chance) for size in trials]


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("row", expected("supports.csv"))
def test_expected_values(package, row):
    trials, x = expression(row["trials"]), expression(row["x"])
    rtol = 0.02 if package is hcfast else 0.2
    result = package.global_test(
        stats.binom.sf(x - 1, trials, 0.3),
        row["stat"],
        supports=binomial_supports(trials),
        rtol=rtol,
        rng=1,
    )
    assert result.statistic == close(float(row["statistic"]), 1e-10)
    truth = float(row["log_pvalue"])
    low, high = np.log(result.pvalue_interval) if truth > -700 else (0, 0)
    assert abs(result.log_pvalue - truth) < 0.8 * (high - low) < 4 * rtol * max(1, -truth / 23)


@pytest.mark.parametrize("stat", ["bj", "hc", "ell", "ks", "simes"])
@pytest.mark.parametrize("ranks", [{}, {"k0": 2, "k1": 5}])
def test_one_support_is_exact(stat, ranks):
    support = np.array([0.01, 0.1, 0.35, 1])
    outcomes = np.array(list(product(range(4), repeat=6)))
    chances = np.diff(support, prepend=0)[outcomes].prod(axis=1)
    statistics = hcfast.statistic(support[outcomes], stat, axis=1, **ranks)
    values, firsts = np.unique(statistics, return_index=True)
    tails = [chances[statistics >= value - 1e-9].sum() for value in values]
    result = global_test(support[outcomes[firsts]], stat, axis=1, supports=support, **ranks)
    assert result.method == "exact"
    assert result.pvalue == close(tails, 1e-10)
    null = null_distribution(stat, 6, supports=support, **ranks)
    assert null.sf(values) == close(tails, 1e-10)
    assert null.sf(null.isf(0.05)) == close(max(t for t in tails if t <= 0.05), 1e-10)


@pytest.mark.parametrize("stat", ["bj", "hc"])
def test_intervals_cover_the_enumerated_tails(stat):
    trials = np.array([1, 2, 2, 3, 5, 8, 12])
    counts = np.array(list(product(*map(range, trials + 1))))
    chances = stats.binom.pmf(counts, trials, 0.1).prod(axis=1)
    supports = binomial_supports(trials, 0.1)
    mean = {s: np.mean([own[own <= s * (1 + 1e-9)].max(initial=0) for own in supports])
            for own in supports for s in own}  # fmt: skip
    levels = np.column_stack(
        [
            np.array([mean[s] for s in own])[column]
            for own, column in zip(supports, counts.T, strict=True)
        ]
    )
    statistics = hcfast.statistic(np.minimum(levels, 1), stat, axis=1)
    values = np.unique(statistics[statistics > 0.5])
    covered = []
    for seed, value in enumerate(np.resize(values, 300)):
        truth = chances[statistics >= value * (1 - 1e-10)].sum()
        low, high = null_distribution(stat, 7, supports=supports, rng=seed).sf_interval(value)
        covered.append(low * (1 - 1e-9) <= truth <= high * (1 + 1e-9))
        assert low / 1.5 < truth < high * 1.5
    assert np.mean(covered) > 0.91


def test_a_fine_support_approaches_the_continuous_test(rng):
    p = np.ceil(rng.random(50) ** 1.5 * 10**5) / 10**5
    fine = global_test(p, "bj", supports=np.arange(1, 10**5 + 1) / 10**5)
    assert fine.pvalue == close(global_test(p, "bj").pvalue, 0.01)


def test_a_seed_gives_the_same_bits_for_any_workers_and_after_a_pickle():
    supports = binomial_supports(np.arange(200) % 17 + 1)
    one, two = (null_distribution("bj", 200, supports=supports, rng=5, workers=w) for w in (1, 2))
    assert one.logsf(6.0) == two.logsf(6.0) == pickle.loads(pickle.dumps(one)).logsf(6.0)
    draws = one.rvs(4000, rng=1)
    assert np.mean(draws >= one.isf(0.05)) == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"supports": [0.1, 0.5, 1]}, r"p\[1\] is 0.2, which is not among"),
        ({"supports": [[0.1, 1], [0.3, 1]]}, r"supports\[1\]"),
        ({"supports": [[0.1, 1]] * 3}, "3 entries"),
        ({"supports": [0.1, 0.2], "correlation": 0.3}, "cannot be combined"),
        ({"supports": [0.1, 0.2], "stat": hcfast.TwoSided("bj")}, "one_sample_test"),
        ({"supports": [0.1, 0.2, 1.5]}, "supports"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        global_test([0.1, 0.2], **options)


@pytest.mark.parametrize("package", [hcfast, reference])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_each_count_has_scipys_pvalue(package, alternative, rng):
    trials, chance = rng.integers(1, 60, 20), rng.choice([0.5, 0.2], 20)
    x = rng.binomial(trials, 0.4)
    result = package.count_test(x, stats.binom(trials, chance), alternative=alternative, rtol=0.5)
    theirs = [
        stats.binomtest(*one, alternative).pvalue for one in zip(x, trials, chance, strict=True)
    ]
    assert result.pvalues == close(theirs, 1e-10)


def test_hypergeometric_counts_have_fishers_pvalues(rng):
    first, second = rng.poisson(4, (2, 20))
    result = count_test(first, stats.hypergeom(146, 73, first + second), rng=1)
    tables = ([[a, 73 - a], [b, 73 - b]] for a, b in zip(first, second, strict=True))
    assert result.pvalues == close([stats.fisher_exact(table).pvalue for table in tables], 1e-10)


@pytest.mark.parametrize("row", expected("supports.csv"))
def test_counts_give_the_test_of_their_pvalues(row):
    trials, x = expression(row["trials"]), expression(row["x"])
    result = count_test(x, stats.binom(trials, 0.3), row["stat"], alternative="greater", rng=2)
    assert result.statistic == close(float(row["statistic"]), 1e-10)
    assert result.log_pvalue == pytest.approx(float(row["log_pvalue"]), abs=0.3, rel=0.01)


def test_one_huge_count_is_tested_below_the_range_of_doubles():
    x = np.array([0, 1, 0, 2, 500])
    result = count_test(x, stats.poisson(1), "hc", alternative="greater", k1=1)
    own = np.logaddexp.reduce(stats.poisson(1).logpmf(np.arange(500, 540)))
    assert result.log_pvalues[4] == same_log(own)
    assert result.log_pvalue == same_log(own + np.log(5))


def test_missing_counts_take_no_part(rng):
    mean = rng.uniform(1, 3, 30)
    x = rng.poisson(1.3 * mean, (2, 30)).astype(float)
    x[1, :4] = np.nan
    result = count_test(x, stats.poisson(mean), axis=1, nan_policy="omit", rng=1, rtol=0.02)
    alone = count_test(x[1, 4:], stats.poisson(mean[4:]), rng=2, rtol=0.02)
    assert result.statistic[1] == close(alone.statistic, 1e-9)
    assert result.pvalue[1] == close(alone.pvalue, 0.1)
    assert np.array_equal(np.isnan(result.pvalues), np.isnan(x))
    assert np.array_equal(pickle.loads(pickle.dumps(alone)).pvalues, alone.pvalues)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no newer discrete laws")
def test_a_newer_law_of_counts():
    trials, x = np.array([4, 9, 9, 30]), [4, 1, 3, 20]
    new, old = stats.Binomial(n=trials, p=0.3), stats.binom(trials, 0.3)
    assert count_test(x, new).pvalues == close(count_test(x, old).pvalues, 1e-10)


def test_counts_that_their_laws_cannot_give():
    with pytest.raises(ValueError, match=r"x\[1\] is 7, which dist cannot give"):
        count_test([1, 7], stats.binom([3, 6], 0.5))
    with pytest.raises(TypeError, match="law of counts"):
        count_test([1, 7], stats.norm())


UNLIKE = [[0.01, 0.2, 1], [0.05, 0.5, 1], [0.001, 0.3, 1], [0.01, 0.2, 1]]


@pytest.mark.parametrize("supports", [UNLIKE, UNLIKE[0]])
def test_simulated_critical_value_holds_its_level(supports):
    null = hcfast.null_distribution("bj", 4, supports=supports, method="monte-carlo", rng=1)
    alphas = np.array([0.01, 0.05, 0.2])
    assert (null.sf(null.isf(alphas)) <= alphas).all()


def test_supports_as_the_rows_of_a_data_frame():
    pandas, p = pytest.importorskip("pandas"), [0.01, 0.5, 0.001, 1]
    result = hcfast.global_test(p, "bj", supports=pandas.DataFrame(UNLIKE), rng=1)
    assert result.pvalue == hcfast.global_test(p, "bj", supports=UNLIKE, rng=1).pvalue


@pytest.mark.parametrize("stat", ["bj", "hc", "ell"])
@pytest.mark.parametrize("depth", [700, 760, 5000, 10**6])
def test_an_atom_below_the_range_of_doubles(stat, depth):
    supports = [[-depth, -1, 0], [-2, 0]]
    result = global_test([-depth, 0], stat, scale="log", supports=supports, rng=0)
    assert abs(result.log_pvalue + depth) < 4 * result.log_pvalue_error < 0.5


def test_a_pickle_keeps_the_rows_of_a_dataframe_of_supports():
    supports = pytest.importorskip("pandas").DataFrame([[0.1, 0.5, 1], [0.2, 0.6, 1]])
    null = null_distribution("bj", 2, supports=supports, rng=1)
    assert pickle.loads(pickle.dumps(null)).sf(1.0) == null.sf(1.0) > 0
