"""Simultaneous bands for sorted p-values, at some of their ranks.

For independent tests the band is exact, with equal local levels. For dependent ones it comes from
replicates of the p-values: each rank's normal score is set against its own mean and spread, and the
band is as wide as all but a share alpha of the replicates need (Myllymäki et al. 2017).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, log_ndtr, ndtri_exp

from .._base import interrupts
from .._base.arguments import Floats, Integers
from .._base.choices import Method
from .._base.parallel import BLOCK_VALUES
from .._base.scales import Scale, rising_with_p, to_log
from .._base.statistics import Design, Named
from .._inference.bands import confidence_band
from .._null.construction import null_distribution
from .._null.hypotheses.base import ModelledHypothesis
from .._null.monte_carlo import allowed_beyond

# Under a correlation, enough replicates are drawn that this many of them leave the band.
REPLICATES_OUTSIDE = 50


class LogBounds(NamedTuple):
    """The natural logarithms of the bounds of a band. A one-sided band has no upper bound."""

    lower: Floats
    upper: Floats | None


def exact_band(n: int, ranks: Integers, alpha: float, sides: int) -> LogBounds:
    if sides == 2:
        band = confidence_band(n, alpha)
        return LogBounds(np.log(band.lower[ranks - 1]), np.log(band.upper[ranks - 1]))
    local = math.exp(-null_distribution("ell", n).isf(alpha))
    return LogBounds(np.log(betaincinv(ranks, n - ranks + 1, local)), None)


def correlated_band(
    given: ModelledHypothesis,
    n: int,
    ranks: Integers,
    alpha: float,
    sides: int,
    rng: np.random.Generator,
) -> LogBounds:
    hypothesis, _ = given.resolved(Design(Named.HC, n), Method.EXACT)
    if not hypothesis.is_correlated:
        return exact_band(n, ranks, alpha, sides)
    rows, replicates = max(BLOCK_VALUES // n, 1), math.ceil(REPLICATES_OUTSIDE / alpha)
    logs = []
    for start in range(0, replicates, rows):
        interrupts.check()
        scores = hypothesis.null_data(n, min(rows, replicates - start), rng)
        logs.append(_logs_at(scores, hypothesis.scale, ranks))
    return _band_of(np.concatenate(logs), alpha, sides)


def permuted_band(
    permuted: Floats, scale: Scale, ranks: Integers, alpha: float, sides: int
) -> LogBounds:
    least = max(math.ceil(1 / alpha) - 1, 3)
    if len(permuted) < least:
        raise ValueError(f"permuted has {len(permuted)} rows, and alpha={alpha:g} needs {least}")
    if np.isnan(permuted).any():
        raise ValueError("permuted lacks values that p has; drop those permutations")
    return _band_of(_logs_at(permuted, scale, ranks), alpha, sides)


def _logs_at(rows: Floats, scale: Scale, ranks: Integers) -> Floats:
    """The log p-values at some ranks of each row."""
    keys = np.sort(rising_with_p(rows, scale), axis=1)[:, ranks - 1]
    # On every scale, applying `rising_with_p` twice gives a value with the same p-value.
    return to_log(rising_with_p(keys, scale), scale)


def _band_of(logs: Floats, alpha: float, sides: int) -> LogBounds:
    scores = ndtri_exp(logs)
    # A p-value that was rounded to 0 or 1 has no score, and takes the most extreme of the others.
    finite = scores[np.isfinite(scores)]
    scores = np.clip(scores, finite.min(initial=0), finite.max(initial=0))
    count = len(scores)
    centre, spread = scores.mean(axis=0), scores.std(axis=0, ddof=1)
    # The data are not among the replicates, so each of those is set against the others alone.
    residuals = scores - centre
    others = ((count - 1) * spread**2 - residuals**2 * count / (count - 1)) / (count - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        distances = residuals * count / (count - 1) / np.sqrt(np.maximum(others, 0))
    # A rank at which the replicates are all but constant sets no width.
    distances = np.nan_to_num(distances, nan=0, posinf=0, neginf=0)
    farthest = np.sort((np.abs(distances) if sides == 2 else -distances).max(axis=1))
    width = farthest[-allowed_beyond(alpha, count)] * spread
    return LogBounds(log_ndtr(centre - width), log_ndtr(centre + width) if sides == 2 else None)
