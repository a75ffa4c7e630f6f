"""The functions of the module ``crossprob``, from mosco/crossing-probability.

Each gives the probability that every uniform order statistic is within its bounds: above ``b``
and below ``B``. All use hcfast's solver, whichever algorithm their name refers to.

>>> round(ecdf2([0, 0.15, 0.5], [0.7, 0.8, 0.8], True), 6)
0.36575
"""

from numpy.typing import ArrayLike

from .._inference.crossing import noncrossing_probability

__all__ = ["ecdf1_mns2016_B", "ecdf1_mns2016_b", "ecdf1_new_B", "ecdf1_new_b", "ecdf2"]


def ecdf2(b: ArrayLike, B: ArrayLike, use_fft: bool = True) -> float:
    """Both bounds. `use_fft` has no effect."""
    return noncrossing_probability(b, B)


def ecdf1_new_b(b: ArrayLike) -> float:
    """Lower bounds only."""
    return noncrossing_probability(b, None)


def ecdf1_new_B(B: ArrayLike) -> float:
    """Upper bounds only."""
    return noncrossing_probability(None, B)


ecdf1_mns2016_b = ecdf1_new_b
ecdf1_mns2016_B = ecdf1_new_B
