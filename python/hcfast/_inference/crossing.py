"""Probabilities of given bounds on uniform order statistics, and bounds of a given probability."""

from decimal import Decimal

from numpy.typing import ArrayLike

from .._base.arguments import bounds, choice, integer, level, text, worker_count
from .._base.results import ConfidenceBand
from .._base.statistics import identify
from .._engine.selection import backend


def crossing_probability(
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    method: str = "exact",
    log: bool = False,
    workers: int | None = None,
) -> float:
    """The probability that some U_(k), of n uniform values, is outside (lower_k, upper_k).

    The result keeps its relative accuracy however small it is.

    Parameters
    ----------
    lower, upper : array_like or None
        One bound in [0, 1] for each rank. They need not be monotone, and one may be None.
    method : {"exact", "multiscale", "noe", "eiger", "steck"}
        All are exact. ``"exact"`` picks the quickest; ``"eiger"`` takes only one side.
    log : bool
        Return the natural logarithm, which does not underflow.
    workers : int, optional
        The most threads to use.

    Examples
    --------
    >>> round(crossing_probability([0.05, 0.10, 0.15, 0.20]), 12)
    0.2
    """
    sides, method = bounds(lower, upper), text("method", method)
    return backend.band_probability(sides, True, method, worker_count(workers))[bool(log)]


def noncrossing_probability(
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    method: str = "exact",
    log: bool = False,
    workers: int | None = None,
) -> float:
    """The probability that every U_(k) is inside (lower_k, upper_k).

    It is computed directly, and keeps its relative accuracy however small it is. The arguments
    are those of `crossing_probability`.

    >>> round(noncrossing_probability([0.0, 0.5], [0.5, 1.0]), 12)
    0.5
    """
    sides, method = bounds(lower, upper), text("method", method)
    return backend.band_probability(sides, False, method, worker_count(workers))[bool(log)]


def steck_determinant(
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    digits: int = 50,
    *,
    workers: int | None = None,
) -> Decimal:
    """`noncrossing_probability` correctly rounded to `digits` significant digits.

    That is n! times the determinant of Steck's matrix. Each bound is taken as the exact binary
    fraction that its double holds, so 0.1 is not quite one tenth.

    >>> steck_determinant([0.25, 0.5], digits=6)
    Decimal('0.500000')
    """
    sides, digits = bounds(lower, upper), integer("digits", digits, most=100_000)
    return Decimal(backend.steck_digits(sides, digits, worker_count(workers)))


def confidence_band(
    n: int, alpha: float = 0.05, sides: int = 2, stat: str = "ell", *, workers: int | None = None
) -> ConfidenceBand:
    """Bounds that n sorted uniform values all respect with probability exactly ``1 - alpha``.

    Parameters
    ----------
    n : int
        Up to 1e8.
    alpha : float
    sides : {2, 1}
        A one-sided band has lower bounds only.
    stat : {"ell", "bj", "ks"}
        Equal local levels, Berk-Jones (Owen's band), or Kolmogorov-Smirnov.
    workers : int, optional
        The most threads to use.

    Examples
    --------
    >>> round(confidence_band(100).local_level, 8)
    0.00219527
    """
    n, alpha, sides = integer("n", n), level("alpha", alpha), choice("sides", sides, (1, 2))
    name = identify(choice("stat", stat, ("ell", "bj", "ks")))
    band = backend.confidence_band(name, n, alpha, sides == 2, worker_count(workers))
    return ConfidenceBand(*band, alpha, sides, stat)
