"""The result of thresholded higher criticism."""

from dataclasses import dataclass

from ..._base.results import Unpacks


@dataclass(frozen=True)
class ThresholdedResult(Unpacks):
    """The result of `thresholded_hc`.

    Attributes
    ----------
    statistic : float
        An infimum, as in the paper: large negative values are significant.
    level : float
        The deviation at which it is attained.
    k : int
        The number of components that deviate that far.
    n : int
        The number of components.
    pvalue, log_pvalue : float or None
        Exact, for independent components with one null distribution. None if the components
        have different null distributions.
    """

    __module__ = "hcfast"
    statistic: float
    level: float
    k: int
    n: int
    pvalue: float | None
    log_pvalue: float | None
