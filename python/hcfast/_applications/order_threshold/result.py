"""The result of a test that sums the largest values."""

from dataclasses import dataclass

from ..._base.results import Unpacks


@dataclass(frozen=True)
class ThresholdTestResult(Unpacks):
    """The result of a test that sums the largest values.

    Attributes
    ----------
    statistic : float
        ``(total - centre) / scale``.
    pvalue, log_pvalue : float
    total : float
        The sum of the `k` largest values.
    k, n : int
    centre, scale : float
    method : str
        Only ``"monte-carlo"`` holds its level exactly.
    pvalue_interval : (float, float) or None
        A 95% interval, if the p-value was simulated.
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
