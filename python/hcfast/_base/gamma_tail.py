"""The log of the upper tail of a gamma law, at any depth."""

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Floats

# SciPy's tail keeps its digits down to here, a little above where doubles begin to lose theirs.
LEAST_DIRECT_TAIL = 1e-280
# A tail that small is over 35 standard deviations out, where far fewer terms reach rounding.
FRACTION_TERMS = 40


def log_gamma_tail(shape: float, x: ArrayLike) -> Floats:
    """The log of P(Gamma(shape) >= x)."""
    from scipy import special

    values = np.maximum(x, 0.0)
    tails = special.gammaincc(shape, values)
    with np.errstate(divide="ignore"):
        logs = np.array(np.log(tails))
    is_deep = (tails <= LEAST_DIRECT_TAIL) & (values < np.inf)
    if is_deep.any():
        # Legendre's continued fraction for the incomplete gamma function, from its far end.
        y = np.asarray(values)[is_deep]
        rest = np.zeros_like(y)
        for j in range(FRACTION_TERMS, 0, -1):
            rest = j * (shape - j) / (y - shape + 2 * j + 1 + rest)
        log_front = shape * np.log(y) - y - special.gammaln(shape)
        logs[is_deep] = log_front - np.log(y - shape + 1 + rest)
    return logs
