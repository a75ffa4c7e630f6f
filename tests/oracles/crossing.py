"""Exact probabilities that uniform order statistics cross their bounds, and that they do not.

Sums here cancel, so each is repeated with more bits until enough of them are left.
"""

from itertools import accumulate
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from .arithmetic import BITS, OrderStatistic, choose, one_minus, precision

# Series are good to 120 bits at the least precision, so this loss leaves 70.
HARMLESS_LOSS = 50
# A sum that cancels by more bits than this is far below the range of doubles, and is taken as 0.
GREATEST_LOSS = 1500


class Tails(NamedTuple):
    crossing: mpfr
    staying: mpfr


def _with_enough_bits(compute, bits):
    """`compute` returns two probabilities, and the size of the terms from which each came."""
    extra = 0
    while True:
        with precision(BITS + bits + extra):
            values, sizes = compute()
            share = gmpy2.exp2(-HARMLESS_LOSS - extra)
            sound = [value >= size * share for value, size in zip(values, sizes, strict=True)]
        if all(sound) or extra > GREATEST_LOSS:
            return Tails(*(v if kept else mpfr(0) for v, kept in zip(values, sound, strict=True)))
        extra = 2 * extra + 128


def window(n, k0, levels, cutoff=0):
    """Whether cutoff <= U_(k) <= levels[k − k0] at some rank, as quickly at any n."""
    levels = [*accumulate(levels, max)]
    reachable = [level for level in levels if level > cutoff]
    if not reachable:
        return Tails(mpfr(0), mpfr(1))
    k0 += len(levels) - len(reachable)
    if cutoff == 0:
        return _with_enough_bits(lambda: _plain(n, k0, reachable), 2 * len(levels))
    return _with_enough_bits(lambda: _with_cutoff(n, k0, reachable, cutoff), 2 * len(levels))


def _plain(n, k0, levels):
    """A path with fewer than k1 points up to the last level has crossed exactly if it has met the
    boundary: N(t_k) = k at some rank. Paths are told apart by the first such rank.

    `first[k]` is the chance that k given points lie below t_k, and meet the boundary nowhere
    before. It is t_k^k, less the chance of a first meeting at each earlier rank.
    """
    k1 = k0 + len(levels) - 1
    last = levels[-1]
    if last >= 1:
        return (mpfr(1), mpfr(0)), (0, 0)
    below, above = OrderStatistic(k1, n).tails(last)
    first = {}
    for k, level in zip(range(k0, k1), levels, strict=False):
        chance = level**k
        ways = mpfr(1)
        for j in range(k - 1, k0 - 1, -1):
            ways = ways * (j + 1) / (k - j)
            chance -= ways * first[j] * (level - levels[j - k0]) ** (k - j)
        first[k] = chance
    met = mpfr(0)
    room = 1 - last
    weight = choose(n, k0) * room ** (n - k0)
    for k, chance in first.items():
        # Of the other n − k points, fewer than k1 − k lie between t_k and the last level.
        odds = (last - levels[k - k0]) / room
        fewer = mpfr(1)
        for more in range(k1 - k - 1, 0, -1):
            fewer = 1 + fewer * odds * (n - k - more + 1) / more
        met += weight * chance * fewer
        weight = weight * (n - k) / (k + 1) / room
    return (below + met, above - met), (below + met, above)


def _with_cutoff(n, k0, levels, cutoff):
    """The cutoff matters only if m >= k0 points are below it, when the plain boundary is surely
    crossed. The other n − m points are then uniform above it, and take the ranks from m + 1."""
    k1 = k0 + len(levels) - 1
    (crossing, staying), (crossing_size, staying_size) = _plain(n, k0, levels)
    crossing_size = max(crossing_size, crossing)
    crossing -= OrderStatistic(k0, n).tails(cutoff)[0]
    staying += OrderStatistic(k1, n).tails(cutoff)[0]
    room = 1 - cutoff
    rescaled = [
        (t - cutoff) / room if 1 - t > room / 2 else one_minus((1 - t) / room) for t in levels
    ]
    negligible = gmpy2.exp2(-gmpy2.get_context().precision // 2)
    weight = choose(n, k0) * cutoff**k0 * room ** (n - k0)
    for m in range(k0, k1):
        if weight > negligible * min(crossing, staying):
            given, sizes = _plain(n - m, 1, rescaled[m + 1 - k0 :])
            crossing += weight * given[0]
            staying += weight * given[1]
            staying_size += weight * sizes[1]
        weight = weight * (n - m) / (m + 1) * cutoff / room
    return (crossing, staying), (crossing_size, staying_size)


def band(lower, upper):
    """Whether some U_(k) is outside [lower_k, upper_k], by Steck's (1971) determinant."""
    lower = [*accumulate(lower, max)]
    upper = [*accumulate(upper[::-1], min)][::-1]
    if any(low >= high for low, high in zip(lower, upper, strict=True)):
        return Tails(mpfr(1), mpfr(0))

    def compute():
        minors = [mpfr(1)]
        for j, low in enumerate(lower, 1):
            minor = mpfr(0)
            for i in range(j - 1, -1, -1):
                if upper[i] <= low:
                    break
                minor -= gmpy2.comb(j, i) * (low - upper[i]) ** (j - i) * minors[i]
            minors.append(minor)
        return (1 - minors[-1], minors[-1]), (1, 1)

    return _with_enough_bits(compute, 2 * len(lower))


def smirnov(n, b):
    """The tails of √n·D⁺ over all ranks, for 0 < b < √n, by the shorter of the two sums that Abel's
    identity makes of Birnbaum and Tingey's (1951) formula."""
    distance = mpfr(b) / gmpy2.sqrt(n)
    last = int(gmpy2.floor(n * (1 - distance)))

    def total(indices):
        shifts = ((j, distance + mpfr(j) / n) for j in indices)
        return distance * sum(choose(n, j) * (1 - t) ** (n - j) * t ** (j - 1) for j, t in shifts)

    def compute():
        if last < n / 2:
            crossing = total(range(last + 1))
            return (crossing, 1 - crossing), (crossing, 1)
        staying = total(range(last + 1, n + 1))
        return (1 - staying, staying), (1, staying)

    return _with_enough_bits(compute, 2 * min(n - last, last))
