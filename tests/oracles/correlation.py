"""The crossing probability under a common correlation, by quadrature over the shared factor w.

The integrand is computed in MPFR, and integrated by QUADPACK after division by its greatest value.
"""

import math
from functools import cache
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr
from scipy import integrate, optimize

from .alternatives import beyond, score
from .crossing import window

TOLERANCE = 1e-12
# Panels grow by this factor away from each place where the integrand turns, up to this distance.
GRADING = 6
REACH = 12
# A panel at both of whose ends the integrand is below this share of its peak is left out.
NEGLIGIBLE = 1e-18


def correlated_crossing(n, k0, levels, cutoff, correlation, sides):
    """The probability, and the relative error that the quadrature estimates for it."""
    if max(levels) <= cutoff:
        return mpfr(0), 0.0
    loading = gmpy2.sqrt(mpfr(correlation))
    deviation = gmpy2.sqrt(1 - mpfr(correlation))
    scores = [score(level, sides) for level in levels]
    cutoff_score = score(cutoff, sides)

    def given(z, w):
        return beyond(z, loading * w, deviation, sides)

    @cache
    def integrand(w):
        tails = window(n, k0, [given(z, w) for z in scores], given(cutoff_score, w))
        return tails.crossing * gmpy2.exp(-(mpfr(w) ** 2) / 2)

    # With two sides the integrand is even.
    start = 0.0 if sides == 2 else -float(REACH)
    slope = float(loading / deviation)
    centres = [0.0]
    for k in range(k0, k0 + len(levels)):
        for z in (scores[k - k0], cutoff_score):
            if gmpy2.is_finite(z):
                end = float((abs(z) + REACH) / loading)
                centres += _turns(lambda w, z=z: given(z, w), k, n, start, end)
    width = min(1 / (slope * math.sqrt(min(k0 + len(levels), n - k0 + 1))), 1.0)
    points = _graded(centres, width, start)

    peak = max(integrand(w) for w in points)
    total = 0.0
    error = 0.0
    for left, right in pairwise(points):
        if max(integrand(left), integrand(right)) > NEGLIGIBLE * peak:
            part, doubt, *_ = integrate.quad(
                lambda w: float(integrand(w) / peak),
                left,
                right,
                epsabs=TOLERANCE * max(width, total) / 10,
                epsrel=TOLERANCE,
                limit=20,
                full_output=True,
            )
            total += part
            error += doubt
    return sides * total * peak / gmpy2.sqrt(2 * gmpy2.const_pi()), error / total


def _turns(level_given, k, n, start, end):
    """Where one rank comes to be crossed half of the time, and where it adds most to the integral.
    The second is judged by Chernoff's bound."""
    mean = mpfr(k) / (n + 1)
    if level_given(start) >= mean:
        return []
    even = optimize.brentq(lambda w: float(level_given(w) - mean), start, end, maxiter=500)

    def cost(w):
        level = min(level_given(w), mean)
        deviance = k * gmpy2.log(mean / level) + (n + 1 - k) * gmpy2.log((1 - mean) / (1 - level))
        return float(deviance + mpfr(w) ** 2 / 2)

    if even <= 0:
        return [even]
    # The distance below the first place is sought on a log scale, since it may be tiny.
    bounds = (math.log(even) - 30, math.log(even))
    best = optimize.minimize_scalar(
        lambda u: cost(even - math.exp(u)), bounds=bounds, method="bounded", options={"xatol": 1e-9}
    )
    return [even, even - math.exp(best.x)]


def _graded(centres, width, start):
    """Points that close in on each centre, without any that crowd those already placed."""
    points = [start]
    distance = 0.0
    while distance < GRADING * REACH:
        offset = min(distance, REACH)
        for w in (centre + side * offset for centre in centres for side in (-1, 1)):
            if w > start and all(abs(w - other) > max(offset, width) / 3 for other in points):
                points.append(w)
        distance = max(GRADING * distance, width)
    return sorted(points)
