"""Two-sided probabilities, confidence bands and Steck's determinant."""

import sys
import time
from functools import partial

import hcfast
import numpy as np
from rscript import has_r_package, r_seconds
from tails import crossprob
from timing import Row, seconds

try:
    import gmpy2
except ImportError:
    gmpy2 = None

# By default qqconf reads the level of a two-sided band from a table, if alpha is 0.05 or 0.01.
# It searches if it is told to, at most other alphas, and always for one side.
QQCONF_CALLS = [
    # Sides, the name of the row, and the call.
    (1, "qqconf, default", "get_bounds_one_sided(0.05, 10000)"),
    (2, "qqconf, default (a table)", "get_bounds_two_sided(0.05, 10000)"),
    (2, 'qqconf, `method="search"`', 'get_bounds_two_sided(0.05, 10000, method="search")'),
]


def plain_steck(lower, bits=1500):
    """The Hessenberg reduction with every entry formed as a power."""
    with gmpy2.context(precision=bits):
        inverse_factorials = [1 / gmpy2.factorial(m) for m in range(len(lower) + 1)]
        minors = [gmpy2.mpfr(1)]
        for j, bound in enumerate(lower, 1):
            base = gmpy2.mpfr(bound) - 1
            minors.append(
                -sum(base**m * inverse_factorials[m] * minors[j - m] for m in range(1, j + 1))
            )
        return float(minors[-1] / inverse_factorials[-1])


def qqconf_rows():
    """These compare processor time, since a search is too long to repeat until it runs alone."""
    if not has_r_package("qqconf"):
        print("R or its package qqconf is absent, so those rows are left out", file=sys.stderr)
        return
    for sides, name, call in QQCONF_CALLS:
        ours = seconds(partial(hcfast.confidence_band, 10**4, sides=sides), clock=time.process_time)
        theirs = r_seconds("qqconf", call, cpu=True)
        yield Row(f"`confidence_band`, {sides}-sided, n = 1e4", ours, name, theirs)


def rows():
    yield from qqconf_rows()
    if crossprob is not None:
        band = hcfast.confidence_band(10**5)
        lists = band.lower.tolist(), band.upper.tolist()
        ours = seconds(lambda: hcfast.crossing_probability(band.lower, band.upper))
        theirs = seconds(lambda: crossprob.ecdf2(*lists, True))
        yield Row("two-sided `crossing_probability`, n = 1e5", ours, "`ecdf2`", theirs)
    if gmpy2 is None:
        print("gmpy2 cannot be imported, so its row is left out", file=sys.stderr)
        return
    lower = np.pad(hcfast.null_distribution("hc", 1000).boundary(4.0), (0, 500), mode="edge")
    ours, answer = seconds(lambda: hcfast.steck_determinant(lower)), []
    theirs = seconds(lambda: answer.append(plain_steck(lower)))
    assert abs(answer[0] - float(hcfast.steck_determinant(lower))) < 1e-15
    yield Row("`steck_determinant`, N = 1,000", ours, "plain gmpy2", theirs)


def notes():
    for sides in (1, 2):
        taken = seconds(lambda sides=sides: hcfast.confidence_band(10**6, sides=sides))
        yield f"A {sides}-sided `confidence_band` at n = 1e6 takes {taken:.2f} s."
    lower = np.pad(hcfast.null_distribution("hc", 5000).boundary(4.0), (0, 2500), mode="edge")
    taken = seconds(lambda: hcfast.steck_determinant(lower))
    yield f"`steck_determinant` at N = 5,000 takes {taken:.1f} s."
