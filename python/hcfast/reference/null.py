"""Null distributions, their quantiles, and confidence bands."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import integrate, optimize, special, stats

from .._base.arguments import Floats, choice
from .._base.sets import COUNT, LOG_PVALUE, LOG_THRESHOLD, PVALUE, RANK, STATISTIC
from .._base.statistics import Calibration, Identity, Recipe
from .approximations import APPROXIMATIONS
from .crossing import admit, band_probability, eiger
from .statistics import log_binomial, log_boundary, log_cutoff, log_order_cdf, maximum, ranks, term

# The two fast solvers have no twin of their own: Eiger's recursion solves the same equation.
EXACT = ("exact", "multiscale", "collocation", "eiger", "noe", "steck")


def _root(excess: Callable[[float], float], least: float, greatest: float) -> float:
    """Where a falling function of the threshold passes 0, or else the nearer end."""
    low, high = math.asinh(max(least, -1e6)) + 1e-12, math.asinh(min(greatest, 1e300))

    def clipped(y: float) -> float:
        return min(max(excess(math.sinh(y)), -1e3), 1e3)

    if clipped(low) < 0 or clipped(high) > 0:
        return least if clipped(low) < 0 else greatest
    return math.sinh(optimize.brentq(clipped, low, high, xtol=1e-14, maxiter=300))


class Null:
    def __init__(
        self,
        stat: Identity,
        n: int,
        k0: int,
        k1: int | None,
        calibration: Calibration,
        workers: int | None,
    ) -> None:
        self.stat, self.n, (self.method, self.factor) = stat, n, calibration
        choice("method", self.method, (*EXACT, *APPROXIMATIONS, "monte-carlo"))
        admit("eiger", min(k1 or n // 2, n))
        if self.method in APPROXIMATIONS and (stat in ("ell", "ks", "simes") or self.factor):
            raise ValueError(
                f"method={self.method!r} does not cover this request; use method='exact'"
            )
        self.k = ranks(stat, n, k0, k1)
        self.k1, self.cutoff = int(self.k[-1]), math.exp(log_cutoff(stat, n))

    def boundary(self, threshold: float, log: bool) -> Floats:
        levels = log_boundary(self.stat, self.k, self.n, threshold)
        return levels if log else np.exp(levels)

    def crossing(self, levels: Floats, cutoff: float) -> float:
        with np.errstate(divide="ignore"):
            return math.exp(
                eiger(self.n, self.k, np.log(np.maximum.accumulate(levels)), np.log(cutoff))
            )

    def _through_bands(self, levels: Floats, leaving: bool, method: str) -> float:
        """Given m points below the cutoff, the others are uniform above it, and rank m + 1 up."""
        n, cutoff, log_c = self.n, self.cutoff, log_cutoff(self.stat, self.n)
        lower = np.pad(
            np.maximum(levels - cutoff, 0) / (1 - cutoff or 1), (int(self.k[0]) - 1, n - self.k1)
        )
        total = -math.inf if leaving else float(log_order_cdf(self.k[-1], n, log_c))
        for m in range(self.k1):
            if m and log_order_cdf(np.float64(m), n, log_c) <= max(total - 40, -750):
                break
            part = band_probability((lower[m:], None), leaving, method, None)[1]
            total = np.logaddexp(total, log_binomial(m, n, log_c) + part)
        return min(float(total), 0.0)

    def _correlated(self, log_levels: Floats, rho: float, two_sided: bool) -> float:
        """The integral over the shared factor w of the crossing probability given it."""
        levels = np.exp(np.append(log_levels, log_cutoff(self.stat, self.n)))
        if rho == 1:
            return max(float(levels[-2] - levels[-1]), 0.0)
        scores, spread = stats.norm.isf(levels / (1 + two_sided)), math.sqrt(1 - rho)

        def integrand(w: float) -> float:
            shift = math.sqrt(rho) * w
            given = special.ndtr((shift - scores) / spread) + two_sided * special.ndtr(
                -(shift + scores) / spread
            )
            given = np.minimum(given, 1)
            return float(stats.norm.pdf(w)) * self.crossing(given[:-1], given[-1])

        return float(
            integrate.quad(
                integrand, -9, 12, points=range(-6, 9, 2), epsabs=1e-25, epsrel=1e-9, limit=200
            )[0]
        )

    def logsf(self, b: float) -> float:
        if b == -math.inf:
            return 0.0
        if self.method in APPROXIMATIONS:
            return APPROXIMATIONS[self.method](self.stat, self.n, self.k, b)
        log_levels = np.maximum.accumulate(self.boundary(b, True))
        if self.factor:
            tail = self._correlated(log_levels, *self.factor)
            return min(math.log(tail), 0.0) if tail else -math.inf
        # These two take doubles, so levels that underflow are left to the third.
        if (
            self.method in ("noe", "steck")
            and not ((log_levels > -np.inf) & (log_levels < -700)).any()
        ):
            return self._through_bands(np.exp(log_levels), True, self.method)
        return eiger(self.n, self.k, log_levels, log_cutoff(self.stat, self.n))

    def cdf(self, b: float) -> float:
        lower = -math.expm1(self.logsf(b))
        if lower > 1e-3 or b == -math.inf or self.factor or self.method in APPROXIMATIONS:
            return lower
        return math.exp(self._through_bands(self.boundary(b, False), False, "noe"))

    def support(self) -> tuple[float, float]:
        ends = term(self.stat, self.k[-1], self.n, np.array([0, log_cutoff(self.stat, self.n)]))
        if self.method in APPROXIMATIONS:
            return -math.inf, math.inf
        return -math.inf if self.cutoff else float(ends[0]), float(ends[1])

    def at(self, name: str, x: float) -> float:
        if name in ("isf", "ppf") and x in (0, 1):
            return self.support()[(name == "isf") == (x == 0)]
        if name == "isf":
            return _root(lambda b: self.logsf(b) - math.log(x), *self.support())
        if name == "ppf":
            return _root(lambda b: 1 - self.cdf(b) / x, *self.support())
        return (
            self.cdf(x)
            if name == "cdf"
            else self.logsf(x)
            if name == "logsf"
            else math.exp(self.logsf(x))
        )

    def over(self, name: str, arguments: Floats) -> Floats:
        return np.array([self.at(name, float(x)) for x in arguments])

    def draw(self, seed: Sequence[int], first: int, draws: Floats) -> None:
        """Draws, sorts and maximises."""
        recipe = Recipe(self.stat, int(self.k[0]), self.k1)
        for i in range(len(draws)):
            draws[i] = maximum(np.random.default_rng([*seed, first + i]).random(self.n), recipe)[
                STATISTIC
            ]


def calibrate(table: Floats, recipe: Recipe, calibration: Calibration) -> Floats:
    table = table.copy()
    for row in table:
        law = Null(recipe.stat, int(row[COUNT]), recipe.k0, recipe.k1, calibration, None)
        if row[STATISTIC] == math.inf and row[LOG_THRESHOLD] > -math.inf and row[RANK] < row[COUNT]:
            raise ValueError("the statistic overflows, which only hcfast itself can calibrate")
        row[LOG_PVALUE] = math.nan if math.isnan(row[STATISTIC]) else law.logsf(row[STATISTIC])
        row[PVALUE] = math.exp(row[LOG_PVALUE])
    return table


def families(sizes: list[int]) -> list[int]:
    return sizes


def confidence_band(
    stat: Identity, n: int, alpha: float, two_sided: bool, workers: int | None
) -> tuple[Floats, Floats, float, float]:
    law = Null(stat, n, 1, n, ("exact", None), None)

    def bounds(threshold: float) -> tuple[Floats, Floats]:
        lower = law.boundary(threshold, False)
        return lower, 1 - lower[::-1] if two_sided else np.ones(n)

    threshold = law.at("isf", alpha)
    if two_sided:
        ends = threshold, law.at("isf", alpha / 2.001)
        threshold = _root(
            lambda b: band_probability(bounds(b), True, "noe", None)[1] - math.log(alpha), *ends
        )
    (lower, upper), k = bounds(threshold), (n + 1) // 2
    middle = stats.beta(k, n - k + 1)
    return lower, upper, float(middle.cdf(lower[k - 1]) + middle.sf(upper[k - 1])), threshold
