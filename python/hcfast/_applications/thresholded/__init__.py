"""Thresholded higher criticism for signal detection (Delaigle and Hall).

With V_j the deviation of component j, S_j(u) its null chance of exceeding u, and
ψ(u) = Σ S_j(1 − S_j), the statistic is minus the largest (#{V_j > u} − Σ S_j)/√ψ over a range of u.
"""

import math
from typing import Any

from numpy.typing import ArrayLike

from .. import fast_or_plain
from ..._engine.selection import chosen_engine
from .arguments import CommonNull, SeparateNulls, checked_arguments
from .result import ThresholdedResult

__all__ = ["ThresholdedResult", "thresholded_hc"]


def thresholded_hc(
    z: ArrayLike,
    thresholds: tuple[float, float] = (0.0, math.inf),
    *,
    mean: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    null: Any = None,
    window: int | None = None,
    sides: int = 2,
    min_variance: float = 1.0,
) -> ThresholdedResult:
    """Higher criticism of only those deviations that are in the tail.

    Errors of the null distribution in the bulk then do no harm. In the range that is searched it
    must still be right, and the components independent.

    Parameters
    ----------
    z : array_like
        One value for each component.
    thresholds : (float, float)
        The range of deviations that is searched.
    mean : float or array_like, optional
        The known null mean of each component; by default 0.
    reference : array_like, optional
        Null vectors, one a row, whose mean is used instead.
    null : SciPy distribution, optional
        That of ``z - mean``. Its parameters may be arrays with an entry for each component. By
        default it is normal, with variance 1, plus ``1 / len(reference)`` for an estimated mean.
    window : int, optional
        Estimate each component's null distribution instead, from the residuals of `reference`
        within this many components on either side.
    sides : {2, 1}
        With 1, only upward deviations count.
    min_variance : float
        Levels at which the count of exceedances has a smaller variance are left out.

    Returns
    -------
    ThresholdedResult
        The statistic, where it is attained, and its p-value if it has one.

    References
    ----------
    Delaigle, A. and Hall, P. Higher criticism in the context of unknown distribution,
    non-independence and classification.

    Examples
    --------
    >>> import numpy as np
    >>> z = np.random.default_rng(0).normal(size=10_000)
    >>> z[:50] += 3
    >>> thresholded_hc(z, (2.0, math.inf)).pvalue < 1e-6
    True
    """
    criticism = fast_or_plain(chosen_engine(), "thresholded")
    arguments = checked_arguments(
        z,
        thresholds,
        mean=mean,
        reference=reference,
        null=null,
        window=window,
        sides=sides,
        min_variance=min_variance,
    )
    differences = arguments.differences
    nulls = arguments.null

    log_pvalue = None
    if isinstance(nulls, CommonNull):
        tested = criticism.common_null(differences, nulls.distribution, arguments.levels)
        peak = tested.peak
        log_pvalue = tested.log_pvalue
    elif isinstance(nulls, SeparateNulls):
        peak = criticism.separate_nulls(differences, nulls.distribution, arguments.levels)
    else:
        peak = criticism.pooled_nulls(differences, nulls.residuals, nulls.window, arguments.levels)
    return ThresholdedResult(
        statistic=-peak.term,
        level=peak.level,
        k=peak.count,
        n=len(differences),
        pvalue=None if log_pvalue is None else math.exp(log_pvalue),
        log_pvalue=log_pvalue,
    )
