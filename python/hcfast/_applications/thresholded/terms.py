"""The terms of higher criticism, for the methods that search only a range of levels."""

import math
from typing import NamedTuple

from ... import _core
from ..._base.arguments import Floats
from ..._base.scales import Scale
from ..._base.statistics import Named
from ..._engine.conversions import SCALES, core_statistic

_HC = core_statistic(Named.HC)


class RankedTerm(NamedTuple):
    term: float
    rank: int


def level_term(n: int, count: int, tail: float) -> float:
    """The term of a level that `count` of n deviations exceed, each with this null probability."""
    excess = count - n * tail
    if 0 < tail < 1:
        return excess / math.sqrt(n * tail * (1 - tail))
    return 0.0 if excess == 0 else math.copysign(math.inf, excess)


def largest_term(values: Floats, scale: Scale, n: int, first_rank: int) -> RankedTerm:
    """Among contiguous values in order of their p-values. If there are none, the term is −inf."""
    return RankedTerm(*_core.maximum_of_sorted(values, _HC, SCALES[scale], n, first_rank))
