"""The log of the upper tail of a gamma variable, at any depth."""

import math

from scipy import integrate, stats

# Below this SciPy's tail is near to underflow.
LEAST_DIRECT_TAIL = 1e-200


def log_gamma_tail(x: float, shape: float) -> float:
    if x == math.inf:
        return -math.inf
    tail = stats.gamma.sf(x, shape)
    if tail > LEAST_DIRECT_TAIL:
        return math.log(tail)

    # Integrate the density beyond x as a share of that at x, in units of its length of decay.
    length = 1 / (1 - (shape - 1) / x)

    def share(distance: float) -> float:
        return math.exp((shape - 1) * math.log1p(distance * length / x) - distance * length)

    integral, _ = integrate.quad(share, 0, math.inf, epsabs=0, epsrel=1e-12)
    return float(stats.gamma.logpdf(x, shape)) + math.log(integral * length)
