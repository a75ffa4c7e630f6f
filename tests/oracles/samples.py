"""Tests of samples by their definitions, in whole numbers or many bits."""

import math
from fractions import Fraction
from itertools import product

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

SIDES = {"greater": (1,), "less": (-1,), "two-sided": (1, -1)}


def reaches(term, statistic):
    return term >= statistic * (1 - 1e-10) - 1e-13


def _root_of_deviance(cells):
    deviance = sum(count * gmpy2.log(count / mean) for count, mean in cells if count)
    return float(gmpy2.sqrt(2 * max(deviance, 0)))


def table_term(stat, m, n, a, b):
    """The term for "greater", where a of m values and b of n are at or below some value."""
    total, t = m + n, a + b
    if stat == "ell":
        ways = sum(math.comb(m, i) * math.comb(n, t - i) for i in range(a, min(m, t) + 1))
        return -float(gmpy2.log(mpq(ways, math.comb(total, t))))
    difference = Fraction(a * n - b * m, m * n)
    if difference <= 0:
        return 0.0
    if stat == "bj":
        cells = [(a, t * m), (b, t * n), (m - a, (total - t) * m), (n - b, (total - t) * n)]
        return _root_of_deviance((count, mpq(margins, total)) for count, margins in cells)
    variance = Fraction(t * (total - t), total**2) if stat == "hc" else 1
    return math.sqrt(difference**2 * m * n / total / variance)


def two_sample(x, y, stat, alternative):
    """The statistic and the log p-value, from a count of the splits that stay below it."""
    m, n = len(x), len(y)

    def term(a, b):
        tables = {1: (m, n, a, b), -1: (n, m, b, a)}
        return max(table_term(stat, *tables[side]) for side in SIDES[alternative])

    seen = [(sum(v <= cut for v in x), sum(v <= cut for v in y)) for cut in sorted({*x, *y})]
    statistic = max(term(a, b) for a, b in seen)
    checked = {a + b for a, b in seen}
    paths = {0: 1}
    for t in range(1, m + n + 1):
        counts = range(max(0, t - n), min(m, t) + 1)
        paths = {a: paths.get(a, 0) + paths.get(a - 1, 0) for a in counts}
        if t in checked:
            paths = {a: ways for a, ways in paths.items() if not reaches(term(a, t - a), statistic)}
    return statistic, float(gmpy2.log(1 - mpq(paths.get(m, 0), math.comb(m + n, m))))


def count_term(stat, n, k, p):
    """The term of k of n observations in a tail whose probability is the fraction p."""
    if stat == "ell":
        tail = sum(math.comb(n, i) * p**i * (1 - p) ** (n - i) for i in range(k, n + 1))
        return -float(gmpy2.log(tail))
    if k <= n * p:
        return 0.0
    if stat == "bj":
        return _root_of_deviance([(k, n * p), (n - k, n * (1 - p))])
    return float((k - n * p) / gmpy2.sqrt(mpfr(n * (p * (1 - p) if stat == "hc" else 1))))


def one_sample(weights, n, stat, alternative):
    """Every table of n counts with its statistic and log p-value, for masses in these ratios."""
    masses = [mpq(int(weight), int(sum(weights))) for weight in weights]
    found = []
    for first in product(range(n + 1), repeat=len(masses) - 1):
        if sum(first) <= n:
            counts = (*first, n - sum(first))
            chance = math.factorial(n) * math.prod(
                mass**count / math.factorial(count)
                for mass, count in zip(masses, counts, strict=True)
            )
            cuts = [(sum(counts[:j]), sum(masses[:j])) for j in range(1, len(masses))]
            terms = [
                count_term(stat, n, k, p) if side > 0 else count_term(stat, n, n - k, 1 - p)
                for k, p in cuts
                for side in SIDES[alternative]
            ]
            found.append((counts, max(terms), chance))
    logs = [
        float(gmpy2.log(sum(chance for _, other, chance in found if reaches(other, statistic))))
        for _, statistic, _ in found
    ]
    counts, statistics, _ = zip(*found, strict=True)
    return np.array(counts), np.array(statistics), np.array(logs)
