"""Tails of sums of the largest squared normal scores, by saddlepoints and SciPy's quadrature.

Given the largest score r that is left out, those in the sum are independent normals beyond r.
"""

import math

import numpy as np
from scipy import integrate, optimize, special, stats

# The correction of r* is 0/0 at the mean, so a sum this near it is moved aside.
NEAR_MEAN = 1e-3
# The scores left out at which an integrand is looked at, for its peak and its range.
GRID = 120
DEPTH = 25


def _log_beyond(r: float) -> float:
    return float(math.log(2) + special.log_ndtr(-r))


def _conditional_log_tail(k: float, r: float, total: float, freedom: float) -> float:
    """Of Σ Z² − total·S² at 0, for k scores beyond r. The tilt s is held as w = 1 − 2s."""
    is_known = freedom == math.inf
    if is_known and total <= k * r * r:
        return 0.0
    if is_known and k == 1:
        return _log_beyond(math.sqrt(total)) - _log_beyond(r)

    def cumulants(w: float) -> tuple[float, float, float]:
        a = r * math.sqrt(w)
        hazard = math.sqrt(2 / math.pi) / special.erfcx(a / math.sqrt(2))
        second, fourth = 1 + a * hazard, 3 + (a**3 + 3 * a) * hazard
        variance = 1.0 if is_known else 1 / (1 + (1 - w) * total / freedom)
        of_variance = -(1 - w) * total / 2 if is_known else freedom / 2 * math.log(variance)
        return (
            k * (_log_beyond(a) - _log_beyond(r) - math.log(w) / 2) + of_variance,
            k * second / w - total * variance,
            k * max(fourth - second**2, 2) / w**2 + 2 * (total * variance) ** 2 / freedom,
        )

    highest = 1e4 if is_known else (1 + freedom / total) * (1 - 1e-12)
    if cumulants(highest)[1] >= 0:
        return 0.0
    w = math.exp(optimize.brentq(lambda u: cumulants(math.exp(u))[1], -300, math.log(highest)))
    value, _, curvature = cumulants(w)
    standardised = (1 - w) / 2 * math.sqrt(curvature)
    if abs(standardised) < NEAR_MEAN:
        moved = total + 3 * NEAR_MEAN * math.sqrt(curvature)
        return _conditional_log_tail(k, r, moved, freedom)
    root = math.copysign(math.sqrt(-2 * value), standardised)
    return float(special.log_ndtr(-root - math.log(standardised / root) / root))


def order_log_tail(n: float, k: int, total: float, freedom: float) -> float:
    if total <= 0:
        return 0.0
    if n < k + 1:
        return _conditional_log_tail(n, 0, total, freedom)

    def log_integrand(r: float) -> float:
        # The chance beyond the (k + 1)-th largest score is a uniform order statistic.
        log_beyond = _log_beyond(r)
        log_beta = k * log_beyond + (n - k - 1) * math.log(-math.expm1(log_beyond))
        log_density = log_beta - special.betaln(k + 1, n - k) - (r * r + math.log(math.pi / 2)) / 2
        return float(log_density + _conditional_log_tail(k, r, total, freedom))

    grid = np.linspace(1e-9, math.sqrt(2 * math.log(n)) + 6, GRID)
    logs = np.array([log_integrand(r) for r in grid])
    peak = logs.max()
    inside = np.flatnonzero(logs > peak - DEPTH)
    low, high = grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, GRID - 1)]
    area, *_ = integrate.quad(
        lambda r: math.exp(log_integrand(r) - peak), low, high, epsrel=1e-4, full_output=True
    )
    return float(min(peak + math.log(area), 0))


def hard_log_tail(n: int, threshold: float, total: float) -> float:
    if total <= 0:
        return 0.0
    r, counts = math.sqrt(threshold), np.arange(1, n + 1)
    log_masses = stats.binom.logpmf(counts, n, math.exp(_log_beyond(r)))
    log_tails = [_conditional_log_tail(k, r, total, math.inf) for k in counts.tolist()]
    return float(min(special.logsumexp(log_masses + log_tails), 0))
