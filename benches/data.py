"""Statistics and tests of large arrays, and of many sets."""

import hcfast
import numpy as np
from timing import Row, seconds


def long_arrays(rng, n=10**7):
    uniform = rng.random(n)
    yield "uniform", uniform
    yield "sorted", np.sort(uniform)
    yield "tied (two decimals)", np.ceil(uniform * 100) / 100
    yield "constant", np.full(n, 0.3)
    yield "10% signals", np.where(rng.random(n) < 0.1, uniform**20, uniform)


def rows():
    rng = np.random.default_rng(0)
    for name, p in long_arrays(rng):
        sort = seconds(lambda p=p: np.sort(p))
        for stat in ("hc", "bj"):
            ours = seconds(lambda p=p, stat=stat: hcfast.global_test(p, stat))
            yield Row(f"`global_test`, {stat}, n = 1e7, {name}", ours, "`numpy.sort`", sort)
    matrix = rng.random((20_000, 1000))
    for axis, p in ((1, matrix), (0, matrix.T.copy())):
        sort = seconds(lambda p=p, axis=axis: np.sort(p, axis=axis))
        for stat in ("hc", "bj"):
            ours = seconds(lambda p=p, stat=stat, axis=axis: hcfast.global_test(p, stat, axis=axis))
            yield Row(f"20,000 sets of 1,000, {stat}, axis {axis}", ours, "`numpy.sort`", sort)
    sizes = rng.integers(5, 501, 20_000)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    p, order = rng.random(len(labels)), rng.permutation(len(labels))
    pieces = np.split(p, np.cumsum(sizes)[:-1])
    loop = seconds(lambda: [hcfast.global_test(piece) for piece in pieces])
    shuffled, shuffled_labels = p[order], labels[order]
    ours = seconds(lambda: hcfast.global_test(shuffled, groups=shuffled_labels), 2)
    yield Row("20,000 groups of 5 to 500, shuffled", ours, "a loop over split arrays", loop)
