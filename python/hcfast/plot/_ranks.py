"""P-values in order, and the ranks at which they are drawn."""

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats, Integers
from .._base.interrupts import in_blocks, sorted_values
from .._base.scales import NanPolicy, Scale, to_log
from .._base.sets import AxisSets

# Of more ranks than this, about as many are drawn, evenly spaced in log rank.
POINTS = 4000


def checked_values(p: ArrayLike, scale: Scale, nan_policy: str) -> AxisSets:
    sets = AxisSets.of(p, None)
    sets.check(scale, NanPolicy.parse("nan_policy", nan_policy, (NanPolicy.RAISE, NanPolicy.OMIT)))
    return sets


def sorted_logs(values: Floats, scale: Scale) -> Floats:
    """The log p-values in order, without NaN."""
    logs = sorted_values(in_blocks(lambda block: to_log(block, scale), values))
    logs = logs[: np.searchsorted(logs, np.nan)]
    if len(logs) == 0:
        raise ValueError("p is empty once its missing values are left out")
    return logs


def thinned(first: int, last: int) -> Integers:
    if last - first < POINTS:
        return np.arange(first, last + 1)
    return np.unique(np.geomspace(first, last, POINTS).round().astype(np.int64))
