"""Three exact routes to the probability that uniform order statistics cross their bounds."""

import math
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
from scipy import special, stats

from .._base.arguments import Floats, choice
from .statistics import log_binomial, log_order_cdf

Bounds = tuple[Floats | None, Floats | None]
# The most ranks that each recursion takes here within about a minute.
LIMITS = {"eiger": 20_000, "noe": 1500, "steck": 300}


def admit(method: str, n: int) -> None:
    if n > LIMITS[method]:
        raise ValueError(
            f"the reference {method!r} would take too long at n={n}; "
            "hcfast's method='exact' serves any n"
        )


def eiger(n: int, k: Floats, log_levels: Floats, log_cutoff: float = -math.inf) -> float:
    """The log probability that cutoff <= U_(k) <= t_k at one of the consecutive ranks k.

    It is Σ w_k·q_k, where w_k is the chance of exactly k points below t_k, and q_k the chance of
    then crossing no later rank. The q_k follow from the same sum applied after k.
    """
    admit("eiger", len(k))
    k, log_levels = k[log_levels > log_cutoff], log_levels[log_levels > log_cutoff]
    if len(k) == 0:
        return -math.inf
    room, escape = -np.expm1(log_levels), np.ones(len(k))
    for i in reversed(range(len(k) - 1)):
        shares = 1 - room[i + 1 :] / room[i] if room[i] > 0 else np.ones(len(k) - i - 1)
        # SciPy's binomial overflows on chances that are subnormal.
        shares, steps = np.where(shares < 1e-290, 0, shares), k[i + 1 :] - k[i]
        passed = stats.binom.cdf(steps[-1] - 1, n - k[i], shares[-1])
        escape[i] = passed - stats.binom.pmf(steps[:-1], n - k[i], shares[:-1]) @ escape[i + 1 : -1]
    weights, visible = log_binomial(k, n, log_levels), -np.expm1(k * (log_cutoff - log_levels))
    weights[-1] = log_order_cdf(k[-1], n, log_levels[-1])
    visible[-1] = -np.expm1(log_order_cdf(k[-1], n, log_cutoff) - weights[-1])
    return min(float(special.logsumexp(weights, b=np.maximum(escape, 0) * visible)), 0.0)


def noe(lower: Floats, upper: Floats) -> tuple[float, float]:
    """The log probabilities of leaving and of staying inside monotone bounds.

    `volumes[m]` is the log volume of the ordered placements of m points, up to the latest bound,
    that have broken none. Each step convolves it with the volumes Δt^j/j!.
    """
    admit("noe", len(lower))
    n, counts = len(lower), np.arange(len(lower) + 1)
    log_factorials, jumps = special.gammaln(counts + 1), counts[:, None] - counts
    volumes, now, left = np.where(counts == 0, 0.0, -np.inf), 0.0, [-np.inf]
    for time in np.unique(np.concatenate([lower, upper, [1.0]])):
        step = special.xlogy(counts, time - now) - log_factorials
        (held,) = np.nonzero(volumes > -np.inf)
        moves = np.where(jumps[:, held] >= 0, step[jumps[:, held]], -np.inf)
        volumes, now = np.logaddexp.reduce(moves + volumes[held], axis=1, initial=-np.inf), time
        broken = (counts < np.sum(upper <= time)) | (counts > np.sum(lower < time))
        rest = special.xlogy(n - counts, 1 - time) - log_factorials[::-1]
        left.extend((volumes + rest)[broken])
        volumes[broken] = -np.inf
    return min(np.logaddexp.reduce(left) + log_factorials[n], 0.0), min(
        volumes[n] + log_factorials[n], 0.0
    )


def steck(lower: Floats, upper: Floats) -> Fraction:
    """The probability of staying inside monotone bounds, exactly: n! times the last leading minor
    of the Hessenberg matrix (u_i − l_j)₊^(j−i+1)/(j − i + 1)!."""
    admit("steck", len(lower))
    # On a common denominator the minors, each times its j!, are whole numbers.
    unit = max(Fraction(bound).denominator for bound in (*lower, *upper))
    low, high = ([int(Fraction(bound) * unit) for bound in side] for side in (lower, upper))
    minors = [1]
    for j, bound in enumerate(low, 1):
        terms = (math.comb(j, i) * min(bound - high[i], 0) ** (j - i) * minors[i] for i in range(j))
        minors.append(-sum(terms))
    return Fraction(minors[-1], unit ** len(low))


def _monotone(bounds: Bounds) -> tuple[Floats, Floats]:
    n = max(len(side) for side in bounds if side is not None)
    lower = np.zeros(n) if bounds[0] is None else np.maximum.accumulate(bounds[0])
    return lower, np.ones(n) if bounds[1] is None else np.minimum.accumulate(bounds[1][::-1])[::-1]


def band_probability(
    bounds: Bounds, leaving: bool, method: str, workers: int | None
) -> tuple[float, float]:
    """The probability of leaving, or of staying inside, and its log."""
    lower, upper = _monotone(bounds)
    n, one_sided = len(lower), not lower.any() or bool((upper == 1).all())
    choice("method", method, ("exact", "multiscale", "noe", "eiger", "steck"))
    if method == "steck":
        exact = 1 - steck(lower, upper) if leaving else steck(lower, upper)
        return float(exact), float(Context(30).divide(exact.numerator, exact.denominator).ln())
    if method == "eiger" and not one_sided:
        raise ValueError(
            "method='eiger' covers one boundary; 'multiscale', 'noe' and 'steck' serve two"
        )
    if one_sided and (method == "eiger" or (leaving and method != "noe")):
        with np.errstate(divide="ignore"):
            log = eiger(
                n, np.arange(1.0, n + 1), np.log(lower) if lower.any() else np.log1p(-upper[::-1])
            )
        if not leaving and log > -1e-3:
            raise ValueError("method='eiger' cannot subtract so small a probability; use 'noe'")
        log = log if leaving else math.log(-math.expm1(log))
    else:
        log = noe(lower, upper)[not leaving]
    return math.exp(log), float(log)


def steck_digits(bounds: Bounds, digits: int, workers: int | None) -> str:
    exact = steck(*_monotone(bounds))
    return str(Context(digits).divide(Decimal(exact.numerator), Decimal(exact.denominator)))


def binomial_tail(count: int, n: int, level: float) -> float:
    return float(log_order_cdf(np.float64(count), n, math.log(level))) if count else 0.0
