"""The promises of docs/accuracy.md, and how an answer is measured against them."""

import math
from typing import NamedTuple

import gmpy2

TAIL = 1e-10
# The relative error of a log tail, which is allowed where it is the looser.
LOG_TAIL = 1e-13
CORRELATED_TAIL = 1e-9
QUANTILE = 1e-9
LOWER_TAIL = 1e-9
LOWER_TAIL_ABSOLUTE = 1e-11
POWER = 1e-9
BAND = 1e-9
# Probabilities have relative accuracy from here up, unless they are given as logarithms.
LEAST = 1e-300
# An answer may be that of a threshold this many doubles away: a term takes about so many roundings.
ULPS = 4


class Finding(NamedTuple):
    kind: str
    error: float
    allowed: float
    call: str
    # Whether the error is what is left beyond the effect of the last bits of the input.
    is_conditioned: bool = False

    @property
    def is_broken(self):
        return not self.error <= self.allowed


def resolves_lower_tail(design):
    most = 5 * 10**5 if design.stat == "mhc" else 10**7
    return design.correlation is None and design.k1 <= most


def neighbours(design, b):
    """The thresholds below and above b from which a term, as computed, cannot tell it."""
    if math.isinf(b):
        return sorted([b, math.nextafter(b, 0)])
    ulps = ULPS
    if not isinstance(design.stat, str) and design.stat < 0:
        # The term holds exp((1 − s)·log(1 − x)), or its mirror image, which multiplies the
        # rounding of its argument by the size of that argument.
        share = min(design.k1, design.n - design.k1) / design.n
        ulps += math.ceil((design.stat - 1) * math.log(share))
    size = abs(b)
    if design.stat == "mhc" and design.correlation is not None:
        # A level and the cutoff are each rounded before their difference is taken. Near the cutoff
        # the term of rank 1 is 1 − n·p, so that moves it by ulps of 1.
        size = max(size, 1.0)
    return b - ulps * math.ulp(size), b + ulps * math.ulp(size)


def distance(found, true):
    """The error of a value, or how far it is outside the range of several true ones."""
    if math.isnan(found):
        return math.inf
    if min(true) <= found <= max(true):
        return 0.0
    return float(min(abs(found - value) for value in true))


def relative(found, true):
    """The same for a probability, relative to it."""
    return distance(found, true) / max(min(found, float(max(true))), LEAST)


def judged(kind, measure, allowed, call, true, nearby=None):
    """`measure` takes true values. If the one at the input itself fails, `nearby` gives those at
    inputs that differ from it by rounding alone."""
    error = measure([true])
    if error <= allowed or nearby is None:
        return Finding(kind, error, allowed, call)
    return Finding(kind, measure([true, *nearby()]), allowed, call, is_conditioned=True)


def judged_log(kind, found, allowed, call, true, nearby=None):
    """For a log probability, against probabilities."""
    scale = 1.0
    depth = -float(gmpy2.log(true))
    if allowed / LOG_TAIL < depth < math.inf:
        kind = f"{kind}, deep: relative error of the log"
        allowed = LOG_TAIL
        scale = depth

    def measure(values):
        return distance(found, [gmpy2.log(value) for value in values]) / scale

    return judged(kind, measure, allowed, call, true, nearby)
