"""The short table of docs/performance.md: each kind of work once, beside a peer."""

import sys
from functools import partial
from itertools import islice, starmap

import correlated
import hcfast
import numpy as np
import tails
from rscript import has_r_package, r_seconds
from timing import Row, in_turn

MILLION = 10**6


def row(work, ours, against, theirs):
    own, other = in_turn(ours, theirs, rounds=4, budget=0.1)
    return Row(work, own, against, other)


def tail_rows():
    if tails.crossprob is None:
        print(tails.PEER_MISSING, file=sys.stderr)
    else:
        for n in (10, 100, 1000, 10_000):
            ours = partial(hcfast.null_distribution("hc", n).sf, 4.0)
            yield row(f"`sf`, n = {n:,}", ours, f"crossprob's {tails.PEER}", tails.peer(n))
    both, one = (hcfast.null_distribution(stat, 10**12) for stat in (hcfast.TwoSided("bj"), "bj"))
    work = '`sf` of `TwoSided("bj")`, n = 1e12'
    yield row(work, partial(both.sf, 4.0), "one side", partial(one.sf, 4.0))

    null, model = hcfast.null_distribution("hc", MILLION), hcfast.models.NormalMixture(1e-3, 2)
    dependent = hcfast.null_distribution("hc", MILLION, correlation=0.1)
    works = {
        "Exact `power`": partial(null.power, model),
        "`smallest_effect`": partial(null.smallest_effect, model),
        "`sf` with a correlation of 0.1": partial(dependent.sf, 4.0),
    }
    plain_time, *times = in_turn(partial(null.sf, 4.0), *works.values(), rounds=4, budget=0.1)
    for work, ours in zip(works, times, strict=True):
        yield Row(f"{work}, n = 1e6", ours, "one plain `sf`", plain_time)
    general, plain = (
        hcfast.null_distribution(stat, 10**5, correlation=0.1) for stat in ("gbj", "bj")
    )
    work = "`sf` of gbj with a correlation of 0.1, n = 1e5"
    yield row(work, partial(general.sf, 4.0), "that of bj", partial(plain.sf, 4.0))


def band_rows():
    work = "Two-sided `confidence_band`, n = {:,}"
    if has_r_package("qqconf"):
        for n in (10_000, MILLION):
            [ours] = in_turn(partial(hcfast.confidence_band, n), rounds=2)
            theirs = r_seconds("qqconf", f"get_bounds_two_sided(0.05, {n})")
            yield Row(work.format(n), ours, "qqconf", theirs)
    else:
        print("R or its package qqconf is absent, so those rows are left out", file=sys.stderr)


def data_works(rng):
    """The name of each kind of work on data, its call, and the name and the call of its peer."""
    many = rng.random(10**7)
    ours = partial(hcfast.global_test, many)
    yield "`global_test` of 1e7 values", ours, "`numpy.max`", partial(np.max, many)
    for count, length in ((200_000, 10), (100_000, 50), (20_000, 1000)):
        p = rng.random((count, length))
        ours, sort = (partial(work, p, axis=1) for work in (hcfast.global_test, np.sort))
        yield f"{count:,} sets of {length:,}", ours, "`numpy.sort`", sort
    matrix = 0.7 ** np.abs(np.subtract.outer(np.arange(64), np.arange(64)))
    z = rng.multivariate_normal(np.zeros(64), matrix, 5000)
    general, plain = (
        partial(hcfast.statistic, z, stat, axis=1, scale="abs_z", correlation=matrix)
        for stat in ("gbj", "bj")
    )
    yield "`statistic` gbj of 5,000 sets of 64", general, "that of bj", plain


def data_rows(rng):
    few = rng.random(10)
    sf = partial(hcfast.null_distribution("hc", 10).sf, hcfast.statistic(few))
    yield row("`global_test` of 10 values", partial(hcfast.global_test, few), "its `sf`", sf)
    yield from starmap(row, data_works(rng))
    p = rng.random((100_000, 50))
    p[::10, :3] **= 4
    ours, sort = partial(hcfast.global_test, p, "bj", axis=1), partial(np.sort, p)
    yield row("bj of 100,000 sets of 50, a tenth with signal", ours, "`numpy.sort`", sort)


def rows():
    rng = np.random.default_rng(0)
    yield from tail_rows()
    yield from band_rows()
    yield from data_rows(rng)
    yield from islice(correlated.rows(), 2)


def notes():
    """How much a second thread gains."""

    def correlated_sf(stat, n, workers):
        return hcfast.null_distribution(stat, n, correlation=0.1, workers=workers).sf(4.0)

    works = {name: ours for name, ours, *_ in data_works(np.random.default_rng(0))}
    works["`sf` with a correlation of 0.1, n = 1e6"] = partial(correlated_sf, "hc", MILLION)
    works["the same of gbj, n = 1e5"] = partial(correlated_sf, "gbj", 10**5)
    works["a two-sided band, n = 10,000"] = partial(hcfast.confidence_band, 10_000)
    for name, work in works.items():
        one, two = in_turn(*(partial(work, workers=count) for count in (1, 2)), budget=0.1)
        yield f"A second thread makes {name} {one / two:.1f} times as fast."
