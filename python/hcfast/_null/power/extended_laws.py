"""The distributions of the built-in models whose tails SciPy does not give at every depth."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from ..._base.arguments import Floats
from ..._base.distributions import log_gamma_tail

# Where |x|^γ/γ is below this, Subbotin's density is flat to rounding. With a large γ that is a wide
# range, over which the power underflows.
FLAT_EXPONENT = 1e-17
# Subbotin exponents outside this range overflow the scale, or give a uniform law to rounding.
GAMMA_RANGE = (0.05, 100)


def subbotin_level(gamma: float, depth: float) -> float:
    """The value that a Subbotin variable exceeds with probability about exp(−depth)."""
    return float((gamma * depth) ** (1 / gamma))


class _Extended:
    """A frozen SciPy distribution, of which a subclass replaces some methods."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution

    def __getattr__(self, name: str) -> Any:
        return getattr(self._distribution, name)


class ChiSquare(_Extended):
    def __init__(self, df: float) -> None:
        super().__init__(stats.chi2(df))
        self._df = df

    def logsf(self, x: Floats) -> Floats:
        return log_gamma_tail(self._df / 2, x / 2)


class Subbotin(_Extended):
    """The density proportional to ``exp(-abs(x - shift)**gamma / gamma)``."""

    def __init__(self, gamma: float, shift: Any) -> None:
        scale = gamma ** (1 / gamma)
        super().__init__(stats.gennorm(gamma, shift, scale))
        self._gamma = gamma
        self._shift = shift
        self._scale = scale

    def sf(self, x: Floats) -> Any:
        return np.exp(self.logsf(x))

    def cdf(self, x: Floats) -> Any:
        return np.exp(self.logcdf(x))

    def logsf(self, x: Floats) -> Floats:
        return self._log_tail((x - self._shift) / self._scale)

    def logcdf(self, x: Floats) -> Floats:
        return self._log_tail((self._shift - x) / self._scale)

    def _log_tail(self, z: Floats) -> Floats:
        shape = 1 / self._gamma
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            exponent = np.abs(z) ** self._gamma
            log_flat = np.log1p(-np.abs(z) / special.gamma(1 + shape))
        log_both = np.where(exponent < FLAT_EXPONENT, log_flat, log_gamma_tail(shape, exponent))
        log_smaller = log_both - math.log(2)
        return np.where(z >= 0, log_smaller, np.log1p(-np.exp(log_smaller)))
