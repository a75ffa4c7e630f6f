"""The frozen distribution that `null_distribution` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Floats, within
from ._statistics import Stat


class Law(Protocol):
    """What computes a distribution. `name` is "sf", "logsf", "cdf", "isf" or "ppf"."""

    def at(self, name: str, argument: float) -> float: ...
    def over(self, name: str, arguments: Floats) -> Floats: ...
    def boundary(self, threshold: float, log: bool) -> Floats: ...


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The distribution of a statistic T under the null. Made by `null_distribution`.

    It is frozen, can be pickled, and is safe to share between threads. Each function takes a
    number or an array, and returns the same.
    """

    __module__ = "hcfast"
    stat: Stat
    n: int
    k0: int
    k1: int
    method: str
    _law: Law = field(repr=False)
    # A pickle holds the public call that made the object, and nothing of how it works.
    _remake: Callable[[], "NullDistribution"] = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._remake, ()

    def _evaluate(self, name: str, label: str, x: ArrayLike, least: float, most: float) -> Any:
        if isinstance(x, float) and least <= x <= most:
            return self._law.at(name, x)
        array = within(label, x, least, most)
        values = self._law.over(name, np.ascontiguousarray(array).ravel()).reshape(array.shape)
        return values if array.ndim else float(values)

    def sf(self, b: ArrayLike) -> Any:
        """P(T >= b): the p-value of the statistic b."""
        return self._evaluate("sf", "b", b, -math.inf, math.inf)

    def logsf(self, b: ArrayLike) -> Any:
        """The natural logarithm of `sf`, accurate however small that is."""
        return self._evaluate("logsf", "b", b, -math.inf, math.inf)

    def cdf(self, b: ArrayLike) -> Any:
        """P(T < b), which is ``1 - sf(b)`` but keeps its digits when it is small."""
        return self._evaluate("cdf", "b", b, -math.inf, math.inf)

    def isf(self, alpha: ArrayLike) -> Any:
        """The critical value b with ``sf(b) = alpha``; where `sf` jumps past alpha, that place."""
        return self._evaluate("isf", "alpha", alpha, 0.0, 1.0)

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        return self._evaluate("ppf", "q", q, 0.0, 1.0)

    def boundary(self, b: ArrayLike, *, log: bool = False) -> Floats:
        """The levels c_k, for k from k0 to k1: T >= b exactly when some p_(k) <= c_k.

        For ``"mhc"`` that p-value must also be at least 1/n. With ``log=True`` the levels are
        given as logarithms, which do not underflow. The ranks form the last axis.
        """
        array = within("b", b)
        rows = [self._law.boundary(threshold, bool(log)) for threshold in array.flat]
        if array.ndim == 0:
            return rows[0]
        return np.reshape(rows, (*array.shape, self.k1 - self.k0 + 1))
