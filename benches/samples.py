"""Tests of one and of two samples, bands of discrete laws, and tests of counts."""

import os
import sys
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import hcfast
import numpy as np
from rscript import has_r_package, r_seconds
from scipy import special, stats
from timing import Row, in_turn

REPLICATES = 9999


def is_present(peer, is_found):
    if not is_found:
        print(f"{peer} is absent, so its rows are left out", file=sys.stderr)
    return is_found


def compared(work, ours, against, theirs, rounds=3):
    first, second = in_turn(ours, theirs, rounds=rounds, budget=0.15)
    return Row(work, first, against, second)


def against_r(work, ours, function, call, **vectors):
    """A row against a call of KSgeneral, which is given the same vectors."""
    with tempfile.TemporaryDirectory() as folder:
        for name, vector in vectors.items():
            np.savetxt(Path(folder) / name, vector)
        setup = "\n".join(f'{name} <- scan("{folder}/{name}", quiet=TRUE)' for name in vectors)
        theirs = r_seconds("KSgeneral", call, setup)
    return Row(work, in_turn(ours, rounds=2)[0], f"KSgeneral's `{function}`", theirs)


def band_rows(rng):
    if is_present("arviz-stats", find_spec("arviz_stats")):
        from arviz_stats.ecdf_utils import ecdf_pit

        for values in (100, 1000):
            scaled_ranks = (rng.integers(0, values, 1000) + 0.5) / values
            yield compared(
                f"A band for 1,000 ranks on {values:,} values",
                partial(hcfast.confidence_band, 1000, dist=stats.randint(0, values)),
                "arviz-stats's `ecdf_pit`",
                partial(ecdf_pit, scaled_ranks, 0.95, n_simulations=1000),
                rounds=2,
            )


def one_sample_rows(rng):
    x = rng.poisson(5.05, 10_000)
    if is_present("KSgeneral", has_r_package("KSgeneral")):
        yield against_r(
            "ks of 10,000 Poisson counts",
            partial(hcfast.one_sample_test, x, stats.poisson(5), "ks"),
            "disc_ks_test",
            "disc_ks_test(x, stepfun(0:40, c(0, ppois(0:39, 5), 1)), exact=TRUE)",
            x=x,
        )
    # A tenth of the parameters are badly calibrated.
    ranks = (100 * rng.random((1000, 1000)) ** np.where(np.arange(1000) < 100, 1.2, 1)).astype(int)
    law = stats.randint(0, 100)
    yield compared(
        "ell of 1,000 parameters, each with 1,000 ranks on 100 values",
        partial(hcfast.one_sample_test, ranks, law),
        "SciPy's `kstest`",
        partial(stats.kstest, ranks, law.cdf, axis=0),
    )
    fewer, more = (
        partial(hcfast.one_sample_test, rng.integers(0, size, 10**5), stats.randint(0, size))
        for size in (1000, 10_000)
    )
    yield compared("ell of 1e5 ranks on 10,000 values", more, "1,000 values", fewer)


def plain_replicates(x, margins, rng):
    """The p-value of "bj" of one-sided Fisher's tests, by simulation in NumPy."""
    total, marked, drawn = margins
    most = np.minimum(drawn, marked).max()
    distinct, kinds = np.unique(drawn, return_inverse=True)
    masses = stats.hypergeom.pmf(np.arange(most + 1), total, marked, distinct[:, None])
    pvalues = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
    order = np.argsort(pvalues, axis=None)
    means = np.cumsum((masses * np.bincount(kinds)[:, None]).ravel()[order]) / len(x)
    levels = means[np.searchsorted(pvalues.ravel()[order], pvalues, side="right") - 1]
    shares = np.arange(1, len(x) // 2 + 1) / len(x)

    def statistics(counts):
        p = np.sort(levels[kinds, counts])[..., : len(shares)]
        divergence = special.rel_entr(shares, p) + special.rel_entr(1 - shares, 1 - p)
        return np.where(p < shares, divergence, 0).max(axis=-1)

    shape = (REPLICATES // 9, len(x))
    blocks = (rng.hypergeometric(marked, total - marked, drawn, shape) for _ in range(9))
    hits = sum(np.count_nonzero(statistics(block) >= statistics(x)) for block in blocks)
    return (hits + 1) / (REPLICATES + 1)


def count_rows(rng):
    path = Path(os.environ.get("HCFAST_DATA", "")) / "amnesia.csv"
    if is_present("amnesia.csv in HCFAST_DATA", path.exists()):
        table = np.loadtxt(path, int, delimiter=",", quotechar='"', skiprows=1, usecols=(1, 2))
        margins = table.sum(), table[:, 0].sum(), table.sum(axis=1)
        law = stats.hypergeom(*margins)
        for name, x in (
            ("2,446 drugs", table[:, 0]),
            ("null counts of their margins", law.rvs(random_state=rng)),
        ):
            yield compared(
                f"`count_test` of {name}",
                partial(hcfast.count_test, x, law, alternative="greater", rng=1),
                "9,999 replicates in NumPy",
                partial(plain_replicates, x, margins, rng),
                rounds=1,
            )

    def work(n):
        trials = rng.integers(1, 40, n)
        x = rng.binomial(trials, np.where(np.arange(n) < 2 * n**0.5, 0.8, 0.5))
        return partial(hcfast.count_test, x, stats.binom(trials, 0.5), rng=1)

    yield compared("`count_test` of 1e5 counts", work(10**5), "1e4 counts", work(10**4))


def two_sample_rows(rng):
    x, y = rng.normal(0.03, 1, 9000), rng.normal(size=10_000)
    yield compared(
        "ks, 9,000 against 10,000",
        partial(hcfast.two_sample_test, x, y, "ks"),
        "SciPy's exact `ks_2samp`",
        partial(stats.ks_2samp, x, y, method="exact"),
    )
    x, y = rng.normal(0.1, 1, (2000, 200)), rng.normal(size=(2000, 300))
    yield compared(
        "ks, 2,000 pairs of 200 against 300",
        partial(hcfast.two_sample_test, x, y, "ks", axis=1),
        "SciPy's `ks_2samp`",
        partial(stats.ks_2samp, x, y, axis=1),
    )
    x, y = (rng.normal(mean, 13, 25_000).round() for mean in (0.2, 0))
    if is_present("KSgeneral", has_r_package("KSgeneral")):
        yield against_r(
            "ks, 25,000 each on about 100 values",
            partial(hcfast.two_sample_test, x, y, "ks"),
            "KS2sample",
            "KS2sample(x, y)",
            x=x,
            y=y,
        )
    if is_present("xlmhglite", find_spec("xlmhglite")):
        from xlmhglite import xlmhg_test

        for size in (100, 500):
            scores = rng.normal(size=20_000) - 0.3 * (np.arange(20_000) < size)
            is_member = np.argsort(scores) < size
            x, y = np.flatnonzero(is_member), np.flatnonzero(~is_member)
            yield compared(
                f"One-sided ell, {size} among 20,000",
                partial(hcfast.two_sample_test, x, y, alternative="greater"),
                "xlmhglite",
                partial(xlmhg_test, is_member.astype(np.uint8)),
            )


def large_rows(rng):
    def pair(m):
        return rng.normal(4 / m**0.5, 1, m), rng.normal(size=m * 6 // 5)

    x, y = pair(10**6)
    smaller = partial(hcfast.two_sample_test, x, y)
    pooled = partial(np.sort, np.append(x, y))
    yield compared("ell, 1e6 against 1.2e6", smaller, "`numpy.sort`", pooled)
    larger = partial(hcfast.two_sample_test, *pair(10**7))
    yield compared("ell, 1e7 against 1.2e7", larger, "a tenth of that", smaller, rounds=1)


def rows():
    for part in (band_rows, one_sample_rows, count_rows, two_sample_rows, large_rows):
        yield from part(np.random.default_rng(0))
