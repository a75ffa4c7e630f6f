"""Random designs, thresholds and levels, weighted towards the corners."""

import math
from dataclasses import dataclass, replace

import hcfast
from gmpy2 import mpfr
from oracles import statistics

NAMES = ["hc", "mhc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes"]
# Log tails beyond about this would leave the oracle's range of exponents.
GREATEST_DEPTH = 1e14


@dataclass(frozen=True)
class Design:
    # A name, or the order of a phi-divergence.
    stat: str | float
    n: int
    k0: int
    k1: int
    method: str = "exact"
    correlation: float | None = None
    sides: int = 1

    @property
    def width(self):
        return self.k1 - self.k0 + 1

    @property
    def statistic(self):
        return self.stat if isinstance(self.stat, str) else hcfast.PhiDivergence(self.stat)

    def null(self):
        return hcfast.null_distribution(self.statistic, self.n, workers=1, **self._options())

    def _options(self):
        options = {"k0": self.k0, "k1": self.k1}
        if self.method != "exact":
            options["method"] = self.method
        if self.correlation is not None:
            options |= {"correlation": self.correlation, "sides": self.sides}
        return options

    def __str__(self):
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"null_distribution({self.statistic!r}, {self.n}, {options})"


def log_uniform(rng, least, most):
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def count(rng, least, most):
    """A whole number, as likely in each decade."""
    return min(int(log_uniform(rng, least, most + 1)), most)


def statistic(rng):
    if rng.random() < 0.82:
        return rng.choice(NAMES)
    return rng.choice([rng.uniform(-10, 10), rng.uniform(-1, 3), rng.choice([-10, 0, 0.5, 1, 10])])


def size(rng):
    return rng.choice([count(rng, 1, 40), count(rng, 1, 10**5), count(rng, 10**5, 10**12), 10**12])


def design(rng, stat, n, width):
    """A window of ranks at the start, in the middle or at the end, or near one of them."""
    width = min(width, n)
    places = n - width + 1
    offset = count(rng, 1, places)
    k0 = rng.choice([1, 1, offset, rng.randint(1, places), places + 1 - offset, places])
    # With these statistics the term of rank n is always infinite.
    if k0 + width - 1 == n and (stat == "hc2008" or (not isinstance(stat, str) and stat <= 0)):
        return design(rng, stat, max(n, 2), max(width - 1, 1))
    return Design(stat, n, k0, k0 + width - 1)


def narrow_design(rng, widest=160):
    """The oracle takes a time of width², and more for two statistics, so wide windows are few."""
    stat = statistic(rng)
    usual = 4 if stat == "ell" else 10
    rare = 30 if stat in ("ell", "mhc") else 160
    most = rare if rng.random() < 0.06 else usual
    return design(rng, stat, size(rng), count(rng, 1, min(most, widest)))


def with_method(rng, chosen):
    """The design with any exact solver that serves it quickly."""
    methods = ["exact", "exact", "multiscale", "collocation", "eiger"]
    if chosen.k1 <= 300:
        methods.append("noe")
    if chosen.n <= 60:
        methods.append("steck")
    return replace(chosen, method=rng.choice(methods))


def probability(rng):
    """An ordinary level, a tiny one, or one near 1."""
    return rng.choice(
        [
            rng.uniform(0.001, 0.999),
            log_uniform(rng, 1e-12, 0.1),
            log_uniform(rng, 1e-300, 1e-12),
            1 - log_uniform(rng, 1e-8, 0.1),
        ]
    )


def threshold(rng, chosen):
    """An ordinary threshold, or one that is deep, negative, tiny, or near an end of the support."""
    stat = chosen.stat
    kind = rng.choice(["ordinary"] * 3 + ["deep", "deep", "negative", "tiny", "end", "end"])
    if kind == "end":
        p = rng.choice([statistics.cutoff(stat, chosen.n), mpfr(1)])
        end = float(statistics.term(stat, chosen.k1, chosen.n, p))
        if math.isfinite(end) and end != 0:
            return end + (abs(end) if p == 1 else -abs(end)) * log_uniform(rng, 1e-15, 0.5)
    if kind == "deep":
        if stat in ("ell", "simes"):
            most = GREATEST_DEPTH / (chosen.k1 if stat == "simes" else 1)
        elif stat == "hc" or (not isinstance(stat, str) and stat > 1.5):
            most = rng.choice([1e4, 1e300])
        else:
            most = math.sqrt(GREATEST_DEPTH)
        return log_uniform(rng, 5, rng.choice([100, most]))
    if kind == "negative":
        return -log_uniform(rng, 0.01, rng.choice([5, 40, 1e8]))
    if kind == "tiny":
        return rng.choice([0, 1, 1, -1]) * log_uniform(rng, 1e-12, 0.1)
    b = rng.uniform(0, 6)
    if stat in ("ks", "simes") and rng.random() < 0.7:
        # These terms are not standardised, so far from n/2 their usual values are much smaller.
        spread = math.sqrt(chosen.k1 * (chosen.n + 1 - chosen.k1) / chosen.n)
        return b * spread / (math.sqrt(chosen.n) if stat == "ks" else chosen.k1)
    return b
