"""Null simulation, and the scan."""

import tracemalloc
from functools import partial

import hcfast
import numpy as np
from scipy import special
from timing import Row, in_turn, seconds


def largest_hc(p, k0=1):
    """Of rows that are already sorted."""
    n = p.shape[1]
    p, x = p[:, k0 - 1 : n // 2], np.arange(k0, n // 2 + 1) / n
    return np.sqrt(n) * ((x - p) / np.sqrt(p * (1 - p))).max(axis=1)


def numpy_null(n, size, rng):
    p = rng.random((size, n))
    p.sort(axis=1)
    return largest_hc(p)


def numpy_scan(data, max_length, threshold, k0):
    """In blocks that fit the cache, and with p-values for only the half that is searched."""
    n, length = data.shape
    sums, found = np.vstack([np.zeros(n), data.T.cumsum(axis=0)]), 0
    for width in range(1, max_length + 1):
        for start in range(0, length - width + 1, 256):
            ends = sums[start + width : start + width + 256]
            p = -np.abs(ends - sums[start : start + len(ends)])
            p.sort(axis=1)
            p[:, : n // 2] = 2 * special.ndtr(p[:, : n // 2] / np.sqrt(width))
            found += np.count_nonzero(largest_hc(p, k0) >= threshold)
    return found


def rows():
    rng = np.random.default_rng(0)
    for power, batches, size in ((3, (8, 32, 200), 200_000), (6, (1,), 10_000)):
        nulls = [hcfast.null_distribution("hc", 10**power, workers=workers) for workers in (1, 2)]
        times = in_turn(
            *(partial(null.rvs, size) for null in nulls),
            *(partial(numpy_null, 10**power, batch, rng) for batch in batches),
        )
        one, two, *plain = np.divide(times, (size, size, *batches))
        # NumPy is given whichever batch suits it best.
        plain = min(plain)
        yield Row(f"a replicate of `rvs`, n = 1e{power}", two, "NumPy", plain)
        yield Row("the same", two, "one thread", one)
    data, options = rng.standard_normal((674, 40_929)), {"stat": "hc", "k0": 4}
    threshold = hcfast.scan(data, mean=0, sd=1, **options).threshold
    plain = seconds(lambda: numpy_scan(data, 20, threshold, 4))
    ours = seconds(lambda: hcfast.scan(data, mean=0, sd=1, **options), 2)
    yield Row("`scan`, 674 × 40,929, L = 20", ours, "NumPy", plain)


def notes():
    null = hcfast.null_distribution("hc", 10**10)
    yield f"A replicate at n = 1e10 takes {seconds(lambda: null.rvs(2000)) / 2000 * 1e6:.0f} µs."
    data = np.random.default_rng(0).standard_normal((674, 40_929))
    tracemalloc.start()
    taken = [seconds(lambda stat=stat: hcfast.scan(data, stat=stat)) for stat in ("mbj", "syz")]
    share = tracemalloc.get_traced_memory()[1] / data.nbytes
    tracemalloc.stop()
    yield (
        f"With means and spreads estimated, that scan takes {taken[0]:.2f} s by mbj and "
        f"{taken[1]:.2f} s by syz, and allocates arrays of {share:.0%} of its input."
    )
    p = np.random.default_rng(0).random(10**7) ** 1.05
    best = seconds(lambda: hcfast.proportion_lower_bound(p))
    yield f"`proportion_lower_bound` at n = 1e7 takes {best * 1e3:.0f} ms."
