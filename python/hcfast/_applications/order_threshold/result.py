"""The result of a test that sums the largest values."""

from dataclasses import dataclass
from typing import Any

from ..._base.results import Unpacks


@dataclass(frozen=True)
class ThresholdTestResult(Unpacks):
    """The result of a test that sums the largest values.

    Attributes
    ----------
    statistic : float
        ``(total - centre) / scale``.
    pvalue, log_pvalue : float
        The null probability of a total at least as large, and its natural logarithm.
    total : float
        The sum of the `k` largest values.
    k, n : int
        The number of values that were summed, and of all the values.
    centre, scale : float
        The asymptotic null mean and standard deviation of the total.
    method : str
        Only ``"monte-carlo"`` and ``"permutation"`` hold their level exactly.
    pvalue_interval : (float, float) or None
        A 95% interval, if the p-value was simulated.
    differing, differing_pvalues : tuple or None
        From `hanova`: the groups that differ from the overall mean, the most significant first, by
        label or else by row; and their p-values, adjusted for the number of groups.
    """

    __module__ = "hcfast"
    statistic: float
    pvalue: float
    log_pvalue: float
    total: float
    k: int
    n: int
    centre: float
    scale: float
    method: str
    pvalue_interval: tuple[float, float] | None = None
    differing: tuple[Any, ...] | None = None
    differing_pvalues: tuple[float, ...] | None = None
