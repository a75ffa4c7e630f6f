"""Draws the cases, and finds their true tails. A case depends on its number alone."""

import math

import numpy as np
from oracles.blocks import Blocks, Crossing

from .cases import EXACT_FAMILIES, FAMILIES, Case

# Each family has this many cases, in a row, and those of an Omnibus come last.
FAMILY_SIZE = 180
CASES = FAMILY_SIZE * (len(FAMILIES) - 1) + 60
# The statistics take turns. "bj" and "gbj" have two, because they cross at the most ranks.
NAMES = (
    *("hc", "mhc", "bj", "mbj", "jw", "hc2008", "gbj", "hc_beta"),
    *("ell", "ks", "bj", "simes", "ghc", "gbj", "phi"),
)
ORDERS = (-2, -0.5, 0, 0.5, 1, 1.5, 3)
OMNIBUSES = ("ghc+gbj+simes", "hc+bj", "ghc+gbj+simes", "hc+bj+simes", "ell+simes", "mbj+ghc")
# Deep tails of these statistics come from whole blocks, so that two blocks can compete.
TUNED_NAMES = ("bj", "gbj", "ell", "mbj")
# A depth is minus the log of a tail.
LEAST_DEPTH, GREATEST_DEPTH = math.log(1e3), math.log(1e300)
# The oracle aims at the first standard error, and a case that stays above the second is redrawn.
AIMED_ERROR, GREATEST_ERROR = 0.01, 0.03
FIRST_DRAWS, MOST_DRAWS = 2000, 20_000


def generate(number):
    """The case of this number. Its details are redrawn until its tail is in the range of depths."""
    rng = np.random.default_rng([2024, number])
    family = FAMILIES[number // FAMILY_SIZE]
    least, most = [(2, 99), (100, 500), (501, 2000)][rng.choice(3, p=[0.85, 0.12, 0.03])]
    is_tuned = family == "two-blocks" and number % 2 == 1
    for _ in range(500):
        n = min(_whole(rng, least, 1.15 * most), most)
        kinds = _kinds(family, n, is_tuned, rng)
        if kinds is None:
            continue
        name = _name(number, family, is_tuned, rng)
        # With two sides the signs do not change the law, so negative ones mostly have one side.
        sides = 1 if rng.random() < (0.8 if family == "negative" else 0.45) else 2
        ranks = _ranks(name, n, kinds, rng)
        case = Case(number, family, name, sides, *ranks, kinds, bool(rng.random() < 0.5))
        case = _tuned(case, rng) if is_tuned else _with_threshold(case, rng)
        if case is None:
            continue
        case = with_truth(case, rng)
        if LEAST_DEPTH <= -case.logsf <= GREATEST_DEPTH and case.error <= GREATEST_ERROR:
            return case
    raise RuntimeError(f"no case {number} was found")


def with_truth(case, rng):
    """The case with the true log tail at its threshold."""
    null = case.plain_null()
    if case.family in EXACT_FAMILIES:
        return case._replace(logsf=null.logsf(case.threshold), error=0.0)
    event = crossing(case, null, case.threshold)
    logsf, error = event.log_tail(FIRST_DRAWS, rng)
    if error > AIMED_ERROR:
        draws = min(FIRST_DRAWS * (error / AIMED_ERROR) ** 2, MOST_DRAWS)
        logsf, error = event.log_tail(draws, rng)
    return case._replace(logsf=logsf, error=error)


def crossing(case, null, threshold, ranks=None):
    """The oracle's event that the statistic reaches a threshold, by default at any of its ranks."""
    ranks = np.arange(null.k0, null.k1 + 1) if ranks is None else ranks
    levels = null.boundary(threshold, log=True)[ranks - null.k0]
    return Crossing(case.kinds, case.sides, ranks, levels, 1 / case.n if case.name == "mhc" else 0)


def _spread(rng, low, high):
    """A number whose logarithm is uniform."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _whole(rng, low, high):
    """A whole number from low to high, whose logarithm is about uniform."""
    return int(_spread(rng, low, high + 1))


def _name(number, family, is_tuned, rng):
    if family == "omnibus":
        return OMNIBUSES[number % len(OMNIBUSES)]
    if is_tuned:
        return TUNED_NAMES[number // 2 % len(TUNED_NAMES)]
    name = NAMES[number % len(NAMES)]
    return f"phi:{rng.choice(ORDERS):g}" if name == "phi" else name


def _kinds(family, n, is_tuned, rng):
    """The blocks of a matrix of this family, or None if n is too small for them."""

    def rho(low=0.05, high=0.95):
        return round(rng.uniform(low, high), 2)

    def rest(*kinds):
        left = n - sum(kind.count * kind.size for kind in kinds)
        return (Blocks(1, left, 0.0),) if left else ()

    if family == "identity" or (family == "omnibus" and rng.random() < 0.5):
        return rest()
    if family in ("common", "omnibus"):
        # The correlations are uniform in their log odds, so that both ends are well covered.
        return (Blocks(1, n, round(1 / (1 + _spread(rng, 1 / 99, 99)), 3)),)
    if family == "copies":
        kinds, left = [], n
        for _ in range(rng.integers(1, 4)):
            if left >= 2:
                size = _whole(rng, 2, left)
                kinds.append(Blocks(_whole(rng, 1, left // size), size, 1.0))
                left -= kinds[-1].count * size
        return (*kinds, *rest(*kinds))
    if family == "one-block":
        block = Blocks(1, _whole(rng, 2, min(30, max(n - 1, 2))), rho())
        return (block, *rest(block)) if n > 2 else None
    if family == "two-blocks":
        if n < 5:
            return None
        first = Blocks(1, _whole(rng, 2, min(10, (n - 1) // 2)), rho(0.3))
        room = n - first.size
        # In about a third of the smaller matrices, nothing lies between the blocks.
        is_full = room <= 60 and rng.random() < 0.35
        size = room if is_full else _whole(rng, first.size + 1, min(40, room))
        last = Blocks(1, size, first.rho if is_tuned else rho())
        return (first, *rest(first, last), last)
    if family == "many-blocks":
        if n < 6:
            return None
        size = _whole(rng, 2, min(10, n // 3))
        blocks = Blocks(n // size, size, rho())
        return (blocks, *rest(blocks))
    # Negative correlations come in one block, in as many as fit, or in a block that is everything.
    form = rng.integers(3)
    size = n if form == 2 and n <= 60 else _whole(rng, 2, min(n, 30 if form == 0 else 8))
    strength = [rho(), rho(), 0.99, 0.999 if size <= 4 else 0.9, 1.0][rng.integers(5)]
    blocks = Blocks(1 if form == 0 else n // size, size, strength, _whole(rng, 1, size // 2))
    return (blocks, *rest(blocks))


def _ranks(name, n, kinds, rng):
    """k0 and k1, which are the defaults in three cases of five."""
    # The term of rank n is always infinite for some statistics.
    is_infinite = name == "hc2008" or (name.startswith("phi") and float(name[4:]) <= 0)
    last = n - 1 if is_infinite else n
    block = max((kind.size for kind in kinds if kind.rho), default=n)
    k = _whole(rng, 1, last)
    others = [
        (k, k),
        (1, last),
        (1, _whole(rng, 1, block - 1)),
        (_whole(rng, 1, k), k),
        (min(int(rng.integers(2, 6)), n // 2), None),
    ]
    return (1, None) if rng.random() < 0.6 else others[rng.integers(len(others))]


def _rough_depth(case, null, threshold):
    """The depth of the tail, from a few ranks that include the sizes of the blocks."""
    if case.family in EXACT_FAMILIES:
        return -null.logsf(threshold)
    sizes = [kind.size for kind in case.kinds if kind.rho]
    ranks = np.r_[np.geomspace(null.k0, null.k1, 5).round(), sizes, sum(sizes)].astype(int)
    return -crossing(case, null, threshold, np.unique(ranks.clip(null.k0, null.k1))).log_sum()


def _bisect(excess, low, high, tolerance):
    """A place where a rising function is within the tolerance of 0, or None if none is found."""
    for _ in range(13):
        middle = (low + high) / 2
        if abs(found := excess(middle)) <= tolerance:
            return middle
        low, high = (middle, high) if found < 0 else (low, middle)
    return None


def _with_threshold(case, rng):
    """The case with a threshold at a random depth, or None if it has none there."""
    if case.family == "omnibus":
        return case._replace(threshold=round(_spread(rng, LEAST_DEPTH, GREATEST_DEPTH), 2))
    null = case.plain_null()
    greatest = null.support()[1]
    if greatest <= 0:
        return None

    def threshold(log_t):
        if greatest == math.inf:
            return float(f"{math.sinh(math.exp(log_t)):.5g}")
        return -greatest * math.expm1(-math.exp(log_t))

    # A bounded statistic stays a share exp(−t) below its greatest value. Any nearer, a double would
    # not resolve the threshold; or for "mhc", a float32 score would not resolve the gap between the
    # boundary and the cutoff.
    end = math.log(700 if greatest == math.inf else 4 if case.name == "mhc" else 20)
    deepest = GREATEST_DEPTH
    if greatest < math.inf:
        deepest = min(deepest, _rough_depth(case, null, threshold(end)))
    if deepest < 1.2 * LEAST_DEPTH:
        return None
    depth = _spread(rng, LEAST_DEPTH, deepest)
    log_t = _bisect(lambda x: _rough_depth(case, null, threshold(x)) / depth - 1, -3, end, 0.05)
    return None if log_t is None else case._replace(threshold=threshold(log_t))


def _tuned(case, rng):
    """The case with a threshold, and with such a correlation in its last block that either block
    alone, with the other's scores independent, would give about the same tail."""
    first, *between, last = case.kinds
    no_first, no_last = first._replace(rho=0.0), last._replace(rho=0.0)
    case = _with_threshold(case._replace(kinds=(first, *between, no_last)), rng)
    if case is None:
        return None

    def depth(null, *ends):
        return _rough_depth(case._replace(kinds=(*ends, *between)), null, case.threshold)

    def with_rho(rho):
        return case._replace(kinds=(first, *between, last._replace(rho=round(rho, 4))))

    def excess(rho):
        tried = with_rho(rho)
        null = tried.plain_null()
        return depth(null, first, no_last) - depth(null, no_first, tried.kinds[-1])

    # The blocks compete only if they, and not the independent scores, make most of the tail.
    null = case.plain_null()
    if depth(null, no_first, no_last) - depth(null, first, no_last) < 2:
        return None
    rho = _bisect(excess, 0.01, 0.97, 0.3)
    return None if rho is None else with_rho(rho)
