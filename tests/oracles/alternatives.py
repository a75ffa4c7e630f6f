"""The law of a p-value whose score is shifted: by a signal, or by a factor that all tests share."""

import gmpy2
from gmpy2 import mpfr

from .arithmetic import normal_score, normal_tail, one_minus


def score(t, sides):
    """The normal score whose p-value is t."""
    return normal_score(t / sides) if sides == 2 else normal_score(t)


def beyond(z, mean, deviation, sides):
    """The chance that a normal value exceeds z, in size if there are two sides."""
    above = normal_tail((z - mean) / deviation)
    if sides == 1:
        return above
    if above < 0.5:
        return above + normal_tail((z + mean) / deviation)
    return one_minus(max((1 - above) - normal_tail((z + mean) / deviation), mpfr(0)))


def normal_signal(t, shift, sides):
    shift = mpfr(shift)
    return beyond(score(t, sides), abs(shift) if sides == 2 else shift, 1, sides)


def laplace_signal(t, shift):
    z = (-gmpy2.log(2 * t) if t < 0.5 else gmpy2.log(2 * (1 - t))) - shift
    return gmpy2.exp(-z) / 2 if z > 0 else one_minus(gmpy2.exp(z) / 2)


def uniform_signal(t, start, width):
    """For a null that is uniform on [0, 1]. Signals outside that have p-values of 0 and 1."""
    if t == 1:
        return t
    return min(max((mpfr(start) + width - 1 + t) / width, mpfr(0)), mpfr(1))


def mixed(t, signal, fraction):
    """The chance that a p-value is at most t, given that chance for a signal."""
    fraction = mpfr(fraction)
    below = (1 - fraction) * t + fraction * signal
    if below < 0.5:
        return below
    return one_minus((1 - fraction) * (1 - t) + fraction * (1 - signal))
