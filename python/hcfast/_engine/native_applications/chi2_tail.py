"""The log of the upper tail of a chi-square, at any depth."""

import math

# SciPy's tail keeps its digits down to here, a little above where doubles begin to lose theirs.
LEAST_DIRECT_TAIL = 1e-280
# A tail that small is over 35 standard deviations out, where far fewer terms reach rounding.
FRACTION_TERMS = 40


def log_chi2_tail(x: float, freedom: float) -> float:
    """The log of P(chi-square >= x)."""
    from scipy import special

    if x == math.inf:
        return -math.inf
    tail = special.chdtrc(freedom, max(x, 0))
    if tail > LEAST_DIRECT_TAIL:
        return math.log(tail)
    # Legendre's continued fraction for the incomplete gamma function, from its far end.
    shape = freedom / 2
    y = x / 2
    rest = 0.0
    for j in range(FRACTION_TERMS, 0, -1):
        rest = j * (shape - j) / (y - shape + 2 * j + 1 + rest)
    return float(shape * math.log(y) - y - special.gammaln(shape) - math.log(y - shape + 1 + rest))
