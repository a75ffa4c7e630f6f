"""The crossing probability under a block-diagonal matrix whose blocks each have one normal factor.

A crossing is the union, over ranks k, of the events A_k that at least k scores reach τ_k. Each
P(A_k) is exact: a block's count has a law that is integrated over its factor, and those laws are
convolved. The probability of the union is ΣP(A_k) times the mean of 1/(number of ranks crossed),
where the scores are drawn given A_k, and k is drawn in proportion to P(A_k) (Karp and Luby's
estimator). The draws are exact, and the number of ranks bounds their relative variance, so no way
of crossing can be lost. Tails below about 1e-320 are out of reach.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr, ndtri_exp

# Every law is stored times this number. A product of two still fits a double, and a probability
# underflows only below 1e-458, so the convolutions need no logarithms.
SCALE = 2.0**500
# A factor is integrated this far each way, where its density is 1e-348.
REACH = 40


class Blocks(NamedTuple):
    """`count` blocks of `size` scores. Each score has the loading √rho on its block's factor, but
    for `negatives` of them, which have −√rho. So rho = 0 gives independent scores, and 1 copies."""

    count: int
    size: int
    rho: float
    negatives: int = 0


def block_matrix(kinds):
    """The correlation matrix that a list of `Blocks` describes."""
    sizes = [kind.size for kind in kinds for _ in range(kind.count)]
    block = np.repeat(np.arange(len(sizes)), sizes)
    signs = [np.where(np.arange(kind.size) < kind.negatives, -1, 1) for kind in kinds]
    loadings = np.concatenate(
        [np.tile(s * math.sqrt(kind.rho), kind.count) for s, kind in zip(signs, kinds, strict=True)]
    )
    matrix = np.outer(loadings, loadings) * (block[:, None] == block)
    np.fill_diagonal(matrix, 1)
    return matrix


def score_of(log_level, sides):
    """The normal score whose p-value has this logarithm."""
    return -ndtri_exp(log_level - math.log(sides))


class Crossing:
    """The event that, at one of the `ranks`, the sorted p-value is from `cutoff` to its level."""

    def __init__(self, kinds, sides, ranks, log_levels, cutoff=0.0):
        self.kinds, self.sides = kinds, sides
        self.hidden = score_of(math.log(cutoff), sides) if cutoff else math.inf
        bounds = score_of(np.asarray(log_levels), sides)
        can_cross = bounds < self.hidden
        self.ranks, self.bounds = np.asarray(ranks)[can_cross], bounds[can_cross]
        pairs = zip(self.ranks, self.bounds, strict=True)
        self.reached = np.array([self._count(bound).law[k:].sum() for k, bound in pairs])
        self.crossed = self.reached
        if cutoff:
            # A rank whose own p-value is below the cutoff reaches its level, but does not cross.
            law = self._count(self.hidden).law
            self.crossed = self.reached - [law[k:].sum() for k in self.ranks]

    def log_sum(self):
        """The log of the sum of the ranks' probabilities, which bounds that of their union."""
        total = self.crossed.sum()
        return math.log(total) - math.log(SCALE) if total > 0 else -math.inf

    def log_tail(self, draws, rng):
        """The log of the probability of the event, and its standard error."""
        if len(self.ranks) <= 1 or self.log_sum() == -math.inf:
            return self.log_sum(), 0.0
        # Draws that the cutoff hides are rejected, so more are made, within a limit.
        draws = round(draws * min(self.reached.sum() / self.crossed.sum(), 20))
        numbers = rng.multinomial(draws, self.reached / self.reached.sum())
        shares = np.concatenate([self._shares(i, numbers[i], rng) for i in np.flatnonzero(numbers)])
        if len(shares) == 0:
            return self.log_sum(), math.inf
        error = shares.std() / shares.mean() / math.sqrt(len(shares))
        # The second term stands for outcomes that are too rare to have been drawn.
        return self.log_sum() + math.log(shares.mean()), math.hypot(error, 1 / len(shares))

    def _shares(self, index, draws, rng):
        """One over the number of ranks crossed, in draws that cross the rank at this index."""
        k, count = self.ranks[index], self._count(self.bounds[index])
        tail = count.law[k:]
        scores = count.draw(k + rng.choice(len(tail), draws, p=tail / tail.sum()), rng)
        ranked = np.sort(abs(scores) if self.sides == 2 else scores)[:, -self.ranks]
        crossed = (ranked >= self.bounds) & (ranked < self.hidden)
        crossed[:, index] = True
        return 1 / crossed[ranked[:, index] < self.hidden].sum(axis=1)

    def _count(self, bound):
        """The number of all the scores that reach a bound."""
        parts = []
        for kind in self.kinds:
            block = (_Copies if kind.rho == 1 else _Factor)(kind, bound, self.sides)
            parts.append(_repeated(block, kind.count))
        return reduce(_Sum, parts)


# Each class below is the number of some scores that reach a bound. `law` holds its probabilities,
# and `draw` gives a row of those scores for each given count, in no particular order.


class _Factor:
    """One block. Given its factor, the scores of each sign have a binomial count."""

    def __init__(self, kind, bound, sides):
        # No peak of the integrand is narrower than this step, so the trapezoid rule is good to
        # about 2 exp(−2π²), or 5e-9.
        step = 1 / math.sqrt(1 + kind.size * kind.rho / (1 - kind.rho))
        half = math.ceil(REACH / step) if kind.rho else 0
        factor = step * np.arange(-half, half + 1)
        log_weights = -(factor**2) / 2 - math.log(np.exp(-(factor**2) / 2).sum())
        means, deviation = math.sqrt(kind.rho) * factor, math.sqrt(1 - kind.rho)
        negatives = kind.negatives if sides == 1 else 0
        self.groups = [_Binomial(kind.size - negatives, means, deviation, bound, sides)]
        self.first = SCALE * np.ones((len(factor), 1))
        if negatives:
            self.groups.insert(0, _Binomial(negatives, -means, deviation, bound, sides))
            self.first = np.exp(self.groups[0].log_law + math.log(SCALE))
        self.last = np.exp(self.groups[-1].log_law + log_weights[:, None] + math.log(SCALE))
        # This is the joint law of the counts among the negative and the positive loadings.
        self.joint = self.first.T @ self.last / SCALE
        self.totals = np.add.outer(*map(np.arange, self.joint.shape))
        self.law = np.bincount(self.totals.ravel(), self.joint.ravel())

    def draw(self, counts, rng):
        cells = _pick(counts, lambda c: (self.totals.ravel() == c) * self.joint.ravel(), rng)
        width = self.joint.shape[1]
        nodes = _pick(
            cells, lambda c: self.first.T[c[:, 0] // width] * self.last.T[c[:, 0] % width], rng
        )
        pairs = zip(self.groups[::-1], (cells % width, cells // width), strict=False)
        return np.hstack([group.scores(nodes, count, rng) for group, count in pairs])


class _Copies:
    """One block whose scores are its factor or minus that, which lies in one of three intervals."""

    def __init__(self, kind, bound, sides):
        self.signs = np.where(np.arange(kind.size) < kind.negatives, -1, 1)
        self.log_outer = log_ndtr(-abs(bound))
        outer, inner = math.exp(self.log_outer + math.log(SCALE)), 1 - 2 * ndtr(-abs(bound))
        self.masses = np.array([outer, inner * SCALE, outer])
        scores = np.outer([-np.inf, 0, np.inf], self.signs)
        self.counts = ((abs(scores) if sides == 2 else scores) >= bound).sum(axis=1)
        self.law = np.bincount(self.counts, self.masses)

    def draw(self, counts, rng):
        side = _pick(counts, lambda c: (self.counts == c) * self.masses, rng) - 1
        u, outer = rng.random(len(counts)), math.exp(self.log_outer)
        logs = np.where(side, self.log_outer + np.log(u), np.log(outer + u * (1 - 2 * outer)))
        return np.outer(np.where(side == 1, -1, 1) * ndtri_exp(logs), self.signs)


class _Sum:
    """Two independent sets of scores together."""

    def __init__(self, left, right):
        self.left, self.right = left, right
        self.law = np.convolve(left.law, right.law) / SCALE

    def draw(self, counts, rng):
        def weights(total):
            rest = total - np.arange(len(self.left.law))
            fits = (rest >= 0) & (rest < len(self.right.law))
            return self.left.law * self.right.law.take(rest, mode="clip") * fits

        left = _pick(counts, weights, rng)
        if self.left is self.right:
            return np.hstack(np.split(self.left.draw(np.r_[left, counts - left], rng), 2))
        return np.hstack([self.left.draw(left, rng), self.right.draw(counts - left, rng)])


class _Binomial:
    """Independent normal scores with one mean, which has a value for each node of the factor."""

    def __init__(self, size, means, deviation, bound, sides):
        self.size, self.deviation = size, deviation
        # With two sides only the size of a mean matters, and a positive one keeps the digits.
        self.means = means = abs(means) if sides == 2 else means
        self.above = log_ndtr((means - bound) / deviation)
        self.below = log_ndtr(((-bound if sides == 2 else -np.inf) - means) / deviation)
        under = log_ndtr((bound - means) / deviation)
        self.inside = under + np.log(-np.expm1(self.below - under))
        self.outside = np.logaddexp(self.above, self.below)
        c = np.arange(size + 1)
        ways = gammaln(size + 1) - gammaln(c + 1) - gammaln(size - c + 1)
        self.log_law = ways + np.outer(self.outside, c) + np.outer(self.inside, size - c)

    def scores(self, nodes, counts, rng):
        """For each node, a row of scores of which the given count reach the bound."""
        at, shape = nodes[:, None], (len(nodes), self.size)
        reaches = np.arange(self.size) < counts[:, None]
        is_above = reaches & (rng.random(shape) < np.exp(self.above - self.outside)[at])
        log_u = -rng.standard_exponential(shape)
        outer = np.where(is_above, self.above[at], self.below[at]) + log_u
        inner = np.logaddexp(self.below[at], self.inside[at] + log_u)
        noise = ndtri_exp(np.where(reaches, outer, inner))
        return self.means[at] + self.deviation * np.where(is_above, -noise, noise)


def _repeated(part, times):
    """Independent repeats of a set of scores, put together by doubling."""
    if times == 1:
        return part
    half = _repeated(part, times // 2)
    return _Sum(_Sum(half, half), part) if times % 2 else _Sum(half, half)


def _pick(keys, weights, rng):
    """A random index for each key. `weights` turns a column of keys into a row for each."""
    distinct, rows = np.unique(keys, return_inverse=True)
    sums = weights(distinct[:, None]).cumsum(axis=1)
    # Adding its number to each row's distribution function lets one search serve all the rows.
    ladder = sums / sums[:, -1:] + np.arange(len(distinct))[:, None]
    return np.searchsorted(ladder.ravel(), rows + rng.random(len(keys)), "right") % sums.shape[1]
