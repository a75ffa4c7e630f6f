"""Simultaneous confidence bands for uniform order statistics."""

from .._base.arguments import choice, integer, level, worker_count
from .._base.limits import MAX_BAND_RANKS
from .._base.results import ConfidenceBand
from .._base.statistics import Named
from .._engine import chosen_engine


def confidence_band(
    n: int, alpha: float = 0.05, sides: int = 2, stat: str = "ell", *, workers: int | None = None
) -> ConfidenceBand:
    """Bounds that n sorted uniform values all respect with probability exactly ``1 - alpha``.

    Parameters
    ----------
    n : int
        Up to 1e8.
    alpha : float
        The probability that some value is outside its bounds.
    sides : {2, 1}
        A one-sided band has lower bounds only.
    stat : {"ell", "bj", "ks"}
        Equal local levels, Berk-Jones (Owen's band), or Kolmogorov-Smirnov.
    workers : int, optional
        The most threads to use.

    Returns
    -------
    ConfidenceBand
        The `lower` and `upper` bounds of each rank.

    References
    ----------
    Owen, A. B. (1995). Nonparametric likelihood confidence bands for a distribution function.
    *Journal of the American Statistical Association* 90, 516-521.

    Weine, E., McPeek, M. S. and Abney, M. (2023). Application of equal local levels to improve Q-Q
    plot testing bands with R package qqconf. *Journal of Statistical Software* 106(10), 1-31.

    Examples
    --------
    >>> round(confidence_band(100).local_level, 8)
    0.00219527
    """
    n = integer("n", n, most=MAX_BAND_RANKS)
    alpha = level("alpha", alpha)
    two_sided = choice("sides", sides, (1, 2)) == 2
    statistic = Named.parse("stat", stat, (Named.ELL, Named.BJ, Named.KS))
    band = chosen_engine().confidence_band(statistic, n, alpha, two_sided, worker_count(workers))
    return ConfidenceBand(
        band.lower, band.upper, band.local_level, band.threshold, alpha, sides, stat
    )
