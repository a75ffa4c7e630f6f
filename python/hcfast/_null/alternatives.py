"""What power needs of a model of data with signals. `hcfast.models` supplies such models."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats


class Alternative(Protocol):
    @property
    def fraction(self) -> float:
        """The probability that an observation is a signal."""

    def pvalues(self, x: ArrayLike) -> Any:
        """The p-values of observations."""

    def pvalue_cdf(self, t: ArrayLike) -> Any:
        """The probability that the p-value of one observation is at most t."""

    def _signals(self, count: int, rng: "np.random.Generator") -> Floats:
        """Random observations that are signals."""
