"""Tests of samples, held to counts in whole numbers."""

import hcfast
from oracles import samples
from scipy import stats

from . import draws, findings
from .findings import Finding


def _options(rng):
    return rng.choice(["ell", "bj", "hc", "ks"]), rng.choice(list(samples.SIDES))


def _compared(kind, result, statistic, log_pvalue, call):
    error = abs(result.statistic - statistic) / max(statistic, 1)
    yield Finding(f"{kind}: statistic", error, findings.TAIL, call)
    yield Finding(f"{kind}: tail", abs(result.log_pvalue - log_pvalue), findings.TAIL, call)


def two_samples(rng):
    stat, alternative = _options(rng)
    cells, shift = draws.log_uniform(rng, 1, 1e4), rng.choice([0, 0.1, -0.3, 0.9])
    x, y = (
        [int((rng.random() + own) * cells) for _ in range(draws.count(rng, 1, most))]
        for own, most in rng.sample([(shift, 40), (0, 150)], 2)
    )
    call = f"two_sample_test({x}, {y}, {stat!r}, alternative={alternative!r})"
    yield call
    result = hcfast.two_sample_test(x, y, stat, alternative=alternative)
    yield from _compared("two samples", result, *samples.two_sample(x, y, stat, alternative), call)


def one_sample(rng):
    stat, alternative = _options(rng)
    weights = [draws.count(rng, 1, 10**6) for _ in range(3)]
    tables, statistics, logs = samples.one_sample(weights, rng.randint(1, 12), stat, alternative)
    index = rng.randrange(len(tables))
    call = f"counts {tables[index]} against the ratios {weights}, {stat!r}, {alternative!r}"
    yield call
    dist = stats.rv_discrete(values=(range(3), [own / sum(weights) for own in weights]))
    result = hcfast.one_sample_test(
        range(3), dist, stat, alternative=alternative, counts=tables[index]
    )
    yield from _compared("one sample", result, statistics[index], logs[index], call)
