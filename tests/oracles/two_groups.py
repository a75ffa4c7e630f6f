"""The exact crossing probability of two-sided scores in two independent groups.

One group is copies of a single score, and the other has a common correlation. Given its shared
factor, the numbers of scores beyond a falling threshold are a Markov chain. Every term of the sum
is positive, so doubles keep their relative accuracy down to about 1e-300.
"""

import numpy as np
from scipy import special, stats

# The trapezoid rule is very accurate for a smooth peak that is wider than this step.
STEP = 0.05
FACTORS = np.arange(STEP / 2, 35, STEP)


def log_crossing(levels, copies, others, correlation):
    """The log of the probability that some sorted p-value is at or below the level of its rank."""
    means, spread = np.sqrt(correlation) * FACTORS[:, None], np.sqrt(1 - correlation)
    counts = np.arange(others + 1)
    # The axes are whether the copies have passed, the factor, and how many others have passed.
    masses = np.zeros((2, len(FACTORS), others + 1))
    masses[0, :, 0] = 2 * STEP * stats.norm.pdf(FACTORS)
    crossed, last_level, last_below = 0.0, 0.0, 1.0
    last_beyond = np.zeros_like(means)
    for k, level in enumerate(np.maximum.accumulate(levels), 1):
        t = -special.ndtri(level / 2)
        beyond = special.ndtr((means - t) / spread) + special.ndtr((-means - t) / spread)
        below = special.ndtr((t - means) / spread) - special.ndtr((-means - t) / spread)
        chance = np.clip((beyond - last_beyond) / np.maximum(last_below, 1e-300), 0, 1)
        moved = np.zeros_like(masses)
        for count in range(min(k, others + 1)):
            left, more = others - count, counts[: others - count + 1]
            steps = special.comb(left, more) * chance**more * (1 - chance) ** (left - more)
            moved[:, :, count:] += masses[:, :, count, None] * steps
        passing = (level - last_level) / (1 - last_level)
        masses = np.array([moved[0] * (1 - passing), moved[1] + moved[0] * passing])
        for part, passed in zip(masses, (counts, counts + copies), strict=True):
            crossed += part[:, passed >= k].sum()
            part[:, passed >= k] = 0
        last_level, last_below, last_beyond = level, below, beyond
    return np.log(crossed)
