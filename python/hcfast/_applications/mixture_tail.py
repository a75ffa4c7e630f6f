"""The null tail of the scan statistic S = Σ log(1 − p0 + p0·exp(z²/2)) over N normal scores.

One term's law is put on a grid, in a way that keeps its mean, and raised to the N-th convolution
power by FFT. It is first tilted so that its sum is centred on the threshold, which gives the tail
a relative error near 1e-3 at any depth.
"""

import math

import numpy as np
from scipy import fft, optimize, special

from .._base.arguments import Floats

GRID = 2**15
# The grid runs this far past the threshold, plus ten standard deviations of the sum.
MARGIN = 40.0


class MixtureTail:
    def __init__(self, count: int, p0: float, two_sided: bool) -> None:
        self.count, self.p0, self.two_sided = count, p0, two_sided
        terms, log_masses = self._nodes(60.0)
        mean, square = (float(np.exp(log_masses) @ terms**power) for power in (1, 2))
        self.mean, self.spread = count * mean, math.sqrt(count * (square - mean**2))

    def _nodes(self, top: float) -> tuple[Floats, Floats]:
        """The values of a term up to `top`, at evenly spaced scores, with their log masses."""
        reach = math.sqrt(2 * (top - math.log(self.p0)))
        step = reach / (4 * GRID)
        half_squares = 0.5 * ((np.arange(4 * GRID) + 0.5) * step) ** 2
        terms = half_squares + np.log(self.p0 + (1 - self.p0) * np.exp(-half_squares))
        log_masses = math.log((1 + self.two_sided) * step / math.sqrt(2 * math.pi)) - half_squares
        if not self.two_sided:
            terms, log_masses = np.append(0.0, terms), np.append(math.log(0.5), log_masses)
        return np.maximum(terms, 0), np.asarray(log_masses, np.float64)

    def logsf(self, thresholds: Floats) -> Floats:
        found, waiting = np.zeros(len(thresholds)), thresholds > 0
        found[thresholds == math.inf], waiting = -math.inf, waiting & (thresholds < math.inf)
        while waiting.any():
            lowest = thresholds[waiting].min()
            served = waiting & (thresholds <= lowest + 10 + self.spread)
            found[served], waiting = self._near(lowest, thresholds[served]), waiting & ~served
        return np.minimum(found, 0)

    def _near(self, centre: float, thresholds: Floats) -> Floats:
        top = max(centre, self.mean) + 10 * self.spread + MARGIN
        step = top / (GRID - 2)
        terms, log_masses = self._nodes(top)

        def excess(tilt: float) -> float:
            return float(self.count * (special.softmax(log_masses + tilt * terms) @ terms) - centre)

        tilt = optimize.brentq(excess, 0, 2, xtol=0.01 / top) if excess(0) < 0 else 0.0
        log_scale = special.logsumexp(log_masses + tilt * terms)
        cells, parts = np.divmod(np.minimum(terms, top) / step, 1)
        masses, cells = np.exp(log_masses + tilt * terms - log_scale), cells.astype(np.intp)
        single = np.bincount(cells, masses * (1 - parts), GRID) + np.bincount(
            cells + 1, masses * parts, GRID
        )

        total, spectrum = single, fft.rfft(single, 2 * GRID)
        for bit in bin(self.count)[3:]:
            total = fft.irfft(fft.rfft(total, 2 * GRID) ** 2)[:GRID]
            if bit == "1":
                total = fft.irfft(fft.rfft(total, 2 * GRID) * spectrum)[:GRID]
        levels = step * np.arange(GRID)
        weights = np.exp(-tilt * np.maximum(levels - centre, -2 * step))
        tails = np.cumsum((total * weights)[::-1])[::-1]
        log_tails = np.log(np.interp(thresholds, levels - step / 2, tails))
        return np.asarray(log_tails + self.count * log_scale - tilt * centre)

    def isf(self, alpha: float) -> float:
        def excess(threshold: float) -> float:
            return float(self.logsf(np.array([threshold]))[0]) - math.log(alpha)

        high = self.mean + self.spread * math.sqrt(-2 * math.log(alpha))
        while excess(high) > 0:
            high += 5 + excess(high)
        return float(optimize.brentq(excess, 0, high, rtol=1e-6))
