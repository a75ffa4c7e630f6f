"""Delaigle and Hall's condition ψ ≥ C, as the range of levels that meet it.

With n features that each pass a level with the chance S, their count has the variance
ψ = n·S(1 − S). Where that is tiny, one stray feature gives a huge term.
"""

import math

from scipy.special import ndtri

from .deviations import FixedRange


def level_limits(features: int, least_variance: float, two_sided: bool) -> tuple[float, float]:
    """If no level has that variance, both are the level that has the most."""
    share = least_variance / features
    if share == 0:
        return -math.inf, math.inf
    least_chance = min(2 * share / (1 + math.sqrt(max(1 - 4 * share, 0))), 0.5)
    sides = 2 if two_sided else 1
    return float(-ndtri((1 - least_chance) / sides)), float(-ndtri(least_chance / sides))


def limited(levels: FixedRange, limits: tuple[float, float]) -> FixedRange:
    """A range that lies beyond a limit shrinks to that limit."""
    least, most = limits
    return FixedRange(*(min(max(end, least), most) for end in (levels.lower, levels.upper)))
