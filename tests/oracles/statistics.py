"""Terms and boundaries, from the definitions in the manual.

A statistic is one of the ten names, or a number: the order of a phi-divergence.
"""

import gmpy2
from gmpy2 import exp, log, mpfr, sqrt

from .arithmetic import BITS, OrderStatistic, one_minus, precision

# The error allowed in a root, in standard deviations of the order statistic; relative if far out.
ROOT_TOLERANCE = 1e-21
# Levels whose logit is outside this range are 0 or 1, as they would be to MPFR and to `one_minus`.
LOGITS = (-1e17, 2700)
# The least double is 2^−1074, and moves a level by about that much.
TINY_THRESHOLD_BITS = 1100


def cutoff(stat, n):
    """Ranks whose p-value is below this take no part."""
    with precision(BITS + TINY_THRESHOLD_BITS):
        return 1 / mpfr(n) if stat == "mhc" else mpfr(0)


def term(stat, k, n, p):
    x = mpfr(k) / n
    if stat in ("bj", "mbj"):
        return max(_signed_term(stat, k, n, p), mpfr(0))
    if stat in ("hc", "mhc"):
        return mpfr(0) if p == x else sqrt(n) * (x - p) / sqrt(p * (1 - p))
    if stat == "jw":
        return sqrt(n) * max(sqrt(x) - sqrt(p), 0)
    if stat in ("hc2008", "hc_beta", "ks"):
        centre, spread = _line(stat, k, n)
        return (centre - p) / spread
    if stat == "ell":
        return _minus_log_cdf(OrderStatistic(k, n), p)
    if stat == "simes":
        return -log(p / x)
    return _signed_term(stat, k, n, p)


def boundary(stat, n, k0, k1, b):
    """For each rank, the greatest p-value whose term reaches b; 0 if there is none."""
    # A tiny threshold is the difference of nearly equal numbers, or the root of one.
    extra = 0 if stat == "ell" or not 0 < abs(b) < 1 else -2 * gmpy2.get_exp(mpfr(b))
    with precision(BITS + extra):
        return _levels(stat, n, k0, k1, mpfr(b))


def _levels(stat, n, k0, k1, b):
    ranks = range(k0, k1 + 1)
    if b == -gmpy2.inf() or (b <= 0 and stat in ("bj", "mbj", "jw", "ell")):
        return [mpfr(1) for _ in ranks]
    if b == gmpy2.inf():
        return [mpfr(0) for _ in ranks]
    if stat in ("hc", "mhc", "jw", "hc2008", "hc_beta", "ks", "simes"):
        return [min(max(_closed_form(stat, k, n, b), mpfr(0)), mpfr(1)) for k in ranks]
    levels = []
    guess = -gmpy2.asinh(b) if stat != "ell" else mpfr(0)
    step = mpfr(1)
    for k in ranks:
        level, root = _solved(stat, k, n, b, guess, step)
        levels.append(level)
        if root is not None:
            step = abs(root - guess) + 1e-15
            guess = root
    return levels


def _line(stat, k, n):
    """The centre and the spread of a term that is linear in p."""
    x = mpfr(k) / n
    if stat == "ks":
        return x, 1 / sqrt(n)
    if stat == "hc2008":
        return x, sqrt(x * (1 - x) / n)
    mean = mpfr(k) / (n + 1)
    return mean, sqrt(mean * (1 - mean) / (n + 2))


def _closed_form(stat, k, n, b):
    x = mpfr(k) / n
    if stat in ("hc", "mhc"):
        c = b * b / n
        near = x if b >= 0 else 1 - x
        if near == 0:
            return mpfr(1)
        root = 2 * near * near / (2 * near + c + sqrt(c * c + 4 * c * x * (1 - x)))
        if b > 0 and k == n:
            return root if c > 1 else one_minus(c / (1 + c))
        return root if b >= 0 else one_minus(root)
    if stat == "jw":
        return max(sqrt(x) - b / sqrt(n), 0) ** 2
    if stat == "simes":
        return x * exp(-b)
    centre, spread = _line(stat, k, n)
    return centre - b * spread


def _minus_log_cdf(law, p):
    below, above = law.tails(p)
    return -log(below) if below < 0.5 else -gmpy2.log1p(-above)


def _signed_term(stat, k, n, p):
    """±√(2n K(x, p)) for Berk–Jones, its modification and the phi-divergences."""
    x = mpfr(k) / n
    s = 1 if stat == "bj" else stat
    if stat == "mbj":
        divergence = x * log(x / p) - (x - p)
    elif s == 1:
        divergence = x * log(x / p) + ((1 - x) * log((1 - x) / (1 - p)) if k < n else 0)
    elif k == n and s <= 0:
        return gmpy2.inf()
    elif s == 0:
        divergence = p * log(p / x) + (1 - p) * log((1 - p) / (1 - x))
    else:
        s = mpfr(s)
        upper = (1 - p) * exp(s * log((1 - x) / (1 - p))) if k < n else 0
        divergence = (1 - p * exp(s * log(x / p)) - upper) / (s * (1 - s))
    size = sqrt(2 * n * max(divergence, 0))
    return size if p < x else -size


def _solved(stat, k, n, b, guess, step):
    """A level, and its root v: the logit is sinh(v) standard deviations from that of the mean."""
    if k == n and b <= 0:
        return mpfr(1), None
    centre = log(mpfr(k) / (n - k + 1))
    spread = sqrt(mpfr(n + 1) / (k * (n - k + 1)))
    law = OrderStatistic(k, n) if stat == "ell" else None
    # The term of rank n falls to 0 only as the logit grows without end, so it is measured in b.
    unit = min(b, 1) if k == n else 1
    target = log(b) if law else gmpy2.asinh(b / unit)

    def level(v):
        odds = exp(centre + spread * gmpy2.sinh(v))
        return odds / (1 + odds) if odds < 1 else one_minus(1 / (1 + odds))

    def excess(v):
        if law:
            return log(_minus_log_cdf(law, level(v))) - target
        return gmpy2.asinh(_signed_term(stat, k, n, level(v)) / unit) - target

    least, greatest = (gmpy2.asinh((logit - centre) / spread) for logit in LOGITS)
    here = min(max(guess, least), greatest)
    value = excess(here)
    rises = value >= 0
    while True:
        there = min(here + step, greatest) if rises else max(here - step, least)
        if there == here:
            return mpfr(1 if rises else 0), None
        other = excess(there)
        if (other >= 0) != rises:
            root = _root_between(excess, here, value, there, other)
            return level(root), root
        here, value = there, other
        step *= 4


def _root_between(function, a, at_a, b, at_b):
    """The secant method, with a bisection whenever its steps leave the bracket or fail to halve."""
    positive, negative = (a, b) if at_a >= 0 else (b, a)
    steps = [gmpy2.inf()] * 2
    while abs(positive - negative) > ROOT_TOLERANCE:
        c = b - at_b * (b - a) / (at_b - at_a)
        is_sound = gmpy2.is_finite(at_a) and (c - positive) * (c - negative) <= 0
        if is_sound and abs(c - b) < ROOT_TOLERANCE and abs(at_b) < 1e-12:
            return c
        if not is_sound or not ROOT_TOLERANCE < abs(c - b) < steps[-2] / 2:
            c = (positive + negative) / 2
        steps.append(abs(c - b))
        a, at_a = b, at_b
        b, at_b = c, function(c)
        if at_b >= 0:
            positive = c
        else:
            negative = c
    return b
