"""Tails under a correlation matrix: importance sampling with bounded weights, and splitting.

The proposal shifts the mean along each score's first k neighbours, for every k. It counts only the
part of the region where its weights are below a cap. Textbook splitting supplies the rest. This
is the plainest form of the product's estimator, and has none of its learning, nor its relaxation.
So it suits some dozens of tests, and a large block of weakly correlated ones can escape it.

A region is given by its bounds: it holds the scores of which, for some k, the k-th largest reaches
the k-th bound.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._base.arguments import Floats, Mask
from .._engine.protocol import Root

# Below this depth of tail, that of 1e-10, the error allowed grows in proportion to the depth.
FULL_ACCURACY_DEPTH = 10 * math.log(10)
# Importance weights count up to this many times a first estimate. Each round makes this many draws.
CAP = 200
DRAWS = 2000
# This share of the particles reaches each level, and each then takes this many steps.
SURVIVAL = 0.4
STEPS = 5
LEAST_PARTICLES = 100
# A unit of depth adds about this to the variance of the log tail, times the number of particles.
COST = 3.0
# A range of angles has shrunk to nothing after this many tries.
MAX_TRIES = 40


class Region(NamedTuple):
    root: Root
    two_sided: bool
    # There is a bound for each of the n ranks, which is infinite if the rank cannot cross.
    bounds: Floats
    # A score from this up takes no part.
    hidden_from: float = math.inf

    def margins(self, scores: Floats) -> Floats:
        """For each row of scores, the most by which any rank passes its bound."""
        ordered = -np.sort(-np.abs(scores) if self.two_sided else -scores, axis=1)
        return np.asarray(
            np.where(ordered < self.hidden_from, ordered - self.bounds, -np.inf).max(axis=1)
        )

    def holds(self, scores: Floats) -> Mask:
        return self.margins(scores) >= 0

    def null_scores(self, rng: np.random.Generator, rows: int) -> Floats:
        return np.asarray(rng.standard_normal((rows, len(self.root))) @ self.root)


class Proposal:
    """A mixture of the normal laws N(Rv, R), where each v just takes a group to its bound."""

    def __init__(self, region: Region) -> None:
        self.region = region
        matrix = region.root.T @ region.root
        n, shifts = len(matrix), [np.zeros(len(matrix))]
        for row in matrix:
            order = np.argsort(-np.abs(row) if region.two_sided else -row, kind="stable")
            for size in np.flatnonzero(np.isfinite(region.bounds) & (region.bounds > 0)) + 1:
                v = np.zeros(n)
                v[order[:size]] = np.where(region.two_sided & (row[order[:size]] < 0), -1, 1)
                if (variance := v @ matrix @ v) > 1e-6:
                    shifts.append(v * size * region.bounds[size - 1] / variance)
        self.shifts = np.array(shifts)
        self.means = self.shifts @ matrix
        self.costs = np.sum(self.shifts * self.means, axis=1) / 2
        # The dearer shifts keep some weight, and so does the first, which is no shift at all.
        tempered = np.exp(-0.6 * (self.costs[1:] - self.costs[1:].min(initial=math.inf)))
        weights = np.r_[0.05, 0.75 * tempered / tempered.sum() + 0.2 / len(shifts)]
        self.weights = weights / weights.sum()

    def log_weights(self, scores: Floats) -> Floats:
        """The log of each row's null density over that of the mixture."""
        gains = scores @ self.shifts.T
        gains = np.logaddexp(gains, -gains) - math.log(2) if self.region.two_sided else gains
        return np.asarray(-logsumexp(gains - self.costs, b=self.weights, axis=1))

    def log_terms(self, rng: np.random.Generator) -> Floats:
        """The log weight of each of some draws, or −∞ for one outside the region."""
        chosen = rng.choice(len(self.weights), DRAWS, p=self.weights)
        scores = self.region.null_scores(rng, DRAWS) + self.means[chosen]
        return np.where(self.region.holds(scores), self.log_weights(scores), -np.inf)


def split(region: Region, size: int, rng: np.random.Generator) -> tuple[float, float, Floats]:
    """The log probability of a region, the variance of that, and particles in the region.

    Each level is the margin that 40% of the particles exceed. The variance comes from how unevenly
    the particles descend from the first ones, and is at least that of independent particles.
    """
    scores, founders = region.null_scores(rng, size), np.arange(size)
    log_product, level = 0.0, -math.inf
    while level < 0:
        margins = region.margins(scores)
        higher = np.sort(margins[margins > level])[::-1]
        if len(higher) == 0:
            return -math.inf, 0.0, scores
        level = min(higher[: round(SURVIVAL * size)][-1], 0.0)
        survivors = np.flatnonzero(margins >= level)
        log_product += math.log(len(survivors) / size)
        parents = survivors[
            (np.arange(size) * len(survivors) + rng.integers(len(survivors))) // size
        ]
        scores, founders = scores[parents], founders[parents]
        for _ in range(STEPS):
            _slice_step(region, scores, level, rng)
    relatedness = float(np.sum((np.bincount(founders) / size) ** 2))
    return log_product, max(relatedness, COST * -log_product / size), scores


def _slice_step(region: Region, scores: Floats, level: float, rng: np.random.Generator) -> None:
    """Moves every particle within a level, by elliptical slice sampling."""
    directions = region.null_scores(rng, len(scores))
    high = rng.uniform(0, 2 * math.pi, len(scores))
    low, waiting = high - 2 * math.pi, np.arange(len(scores))
    for _ in range(MAX_TRIES):
        angles = rng.uniform(low[waiting], high[waiting])
        tried = (
            np.cos(angles)[:, None] * scores[waiting]
            + np.sin(angles)[:, None] * directions[waiting]
        )
        inside = region.margins(tried) >= level
        scores[waiting[inside]] = tried[inside]
        waiting, angles = waiting[~inside], angles[~inside]
        if len(waiting) == 0:
            return
        low[waiting] = np.where(angles < 0, angles, low[waiting])
        high[waiting] = np.where(angles < 0, high[waiting], angles)


def log_tail(region: Region, rtol: float, rng: np.random.Generator) -> tuple[float, float]:
    """The log probability of a region, and its standard error."""
    if not np.any(region.bounds < region.hidden_from):
        return -math.inf, 0.0
    proposal = Proposal(region)
    log_guess = float(logsumexp(proposal.log_terms(rng))) - math.log(DRAWS)
    log_cap = log_guess + math.log(CAP)

    @cache
    def above_cap(size: int) -> tuple[float, float]:
        log_product, variance, scores = split(region, size, rng)
        share = np.mean(-np.expm1(np.minimum(log_cap - proposal.log_weights(scores), 0)))
        with np.errstate(divide="ignore"):
            return log_product + variance / 2 + float(np.log(share)), math.sqrt(variance)

    terms, size = np.empty(0), LEAST_PARTICLES
    while True:
        terms = np.r_[terms, np.minimum(proposal.log_terms(rng), log_cap)]
        log_rest, spread = above_cap(size)
        log_total = float(np.logaddexp(logsumexp(terms) - math.log(len(terms)), log_rest))
        if log_total == -math.inf:
            raise ValueError("the reference cannot reach this tail; only hcfast itself may")
        of_draws = np.exp(terms - log_total).std() / math.sqrt(len(terms))
        of_rest = math.log1p(math.exp(log_rest - log_total) * math.expm1(2 * spread)) / 2
        allowed = rtol * max(-log_total / FULL_ACCURACY_DEPTH, 1)
        if math.hypot(of_draws, of_rest) <= allowed:
            return min(log_total, 0.0), math.hypot(of_draws, of_rest)
        size *= 3 if of_rest > of_draws else 1
