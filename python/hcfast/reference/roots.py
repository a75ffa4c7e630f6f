"""The search for a threshold."""

import math
from collections.abc import Callable

from scipy import optimize

# The range of thresholds that is searched, where a statistic's own range is wider.
LEAST_THRESHOLD = -1e6
GREATEST_THRESHOLD = 1e300
# The search starts this far inside the range, so that an atom at its lower end is seen as a jump.
INSET = 1e-12
# Brent's method needs finite values, and only the sign of a large one matters.
LARGEST_EXCESS = 1e3
# A few roundings of asinh b, and enough steps to reach that by bisection alone.
TOLERANCE = 1e-14
MAX_STEPS = 300


def root(excess: Callable[[float], float], least: float, greatest: float) -> float:
    """Where a falling function of the threshold b passes 0, or else the nearer end.

    The search runs on asinh b, in which thresholds of any size are near one another.
    """
    low = math.asinh(max(least, LEAST_THRESHOLD)) + INSET
    high = math.asinh(min(greatest, GREATEST_THRESHOLD))

    def clipped(y: float) -> float:
        return min(max(excess(math.sinh(y)), -LARGEST_EXCESS), LARGEST_EXCESS)

    if clipped(low) < 0:
        return least
    if clipped(high) > 0:
        return greatest
    return math.sinh(optimize.brentq(clipped, low, high, xtol=TOLERANCE, maxiter=MAX_STEPS))
