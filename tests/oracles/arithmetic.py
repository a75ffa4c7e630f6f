"""The beta and normal laws in MPFR, whose numbers do not underflow before exp(−1e18)."""

import ctypes

import gmpy2
from gmpy2 import mpfr

BITS = 256
# Series stop this many bits short of the precision. A log factorial of 1e12 alone costs 45.
SPARE_BITS = 136
# A complement below 2 to this power is 0: even times 1e12 it is far below the range of doubles.
LEAST_COMPLEMENT_EXPONENT = -4000
# The continued fraction is slow within this many standard deviations of the mean of a beta law
# whose parameters are both above the second number.
CENTRE = 6
LARGE_PARAMETER = 2000


def _widen_exponents():
    """A context of gmpy2 can only narrow MPFR's own range of exponents, whose default ends at
    exp(−7e8): above (1/2)^n for the sizes tested. This sets it, for the importing thread."""
    library = ctypes.CDLL(gmpy2.gmpy2.__file__)
    library.mpfr_set_emin(ctypes.c_long(gmpy2.get_emin_min()))
    library.mpfr_set_emax(ctypes.c_long(gmpy2.get_emax_max()))


_widen_exponents()


def precision(bits=BITS):
    """A context for a `with` statement, with the widest range of exponents."""
    return gmpy2.context(precision=bits, emin=gmpy2.get_emin_min(), emax=gmpy2.get_emax_max())


def one_minus(q):
    """1 − q, with enough bits that subtracting it from 1 gives q back."""
    if q == 0 or gmpy2.get_exp(q) < LEAST_COMPLEMENT_EXPONENT:
        return mpfr(1)
    with precision(q.precision + max(-gmpy2.get_exp(q), 0)):
        return 1 - q


def choose(n, k):
    if min(k, n - k) < 50:
        return mpfr(gmpy2.comb(n, min(k, n - k)))
    return gmpy2.exp(gmpy2.lngamma(n + 1) - gmpy2.lngamma(k + 1) - gmpy2.lngamma(n - k + 1))


def _tolerance():
    return gmpy2.exp2(SPARE_BITS - gmpy2.get_context().precision)


class OrderStatistic:
    """The k-th smallest of n uniform values, whose law is Beta(k, n − k + 1)."""

    def __init__(self, k, n):
        self.a = k
        self.b = n - k + 1
        self.constant = k * choose(n, k)

    def tails(self, t):
        """P(U <= t) and P(U > t), each with relative accuracy."""
        if t <= 0 or t >= 1:
            return (mpfr(0), mpfr(1)) if t <= 0 else (mpfr(1), mpfr(0))
        rest = 1 - t
        if t * self.b < rest * self.a:
            below = self.constant * _incomplete_beta(self.a, self.b, t, rest)
            return below, 1 - below
        above = self.constant * _incomplete_beta(self.b, self.a, rest, t)
        return 1 - above, above


def _incomplete_beta(a, b, x, y):
    """The integral of u^(a−1) (1 − u)^(b−1) up to x = 1 − y, which is below the mean."""
    if min(a, b) > LARGE_PARAMETER:
        mean = mpfr(a) / (a + b)
        start = mean - CENTRE * gmpy2.sqrt(mean * (1 - mean) / (a + b))
        if x > start:
            return _continued_fraction(a, b, start, 1 - start) + _taylor(a, b, x, y, x - start)
    return _continued_fraction(a, b, x, y)


def _continued_fraction(a, b, x, y):
    """DLMF 8.17.22, by the recurrence for its convergents."""
    tolerance = _tolerance()
    top_before, top = mpfr(0), mpfr(1)
    bottom_before, bottom = mpfr(1), mpfr(1)
    value = mpfr(1)
    m = 0
    while True:
        odd = x * (-(a + m) * (a + b + m)) / ((a + 2 * m) * (a + 2 * m + 1))
        m += 1
        even = x * (m * (b - m)) / ((a + 2 * m - 1) * (a + 2 * m))
        top_before = top + odd * top_before
        bottom_before = bottom + odd * bottom_before
        top = top_before + even * top
        bottom = bottom_before + even * bottom
        previous, value = value, top / bottom
        if m == b or (m > 1 and abs(value / previous - 1) < tolerance):
            return x**a * y**b * value / a


def _taylor(a, b, x, y, length):
    """The integral over [x − length, x], from the series about x of the integrand f, which obeys
    u (1 − u) f' = (a − 1 − (a + b − 2) u) f."""
    tolerance = _tolerance()
    step = -length / (x * y)
    drift = ((a - 1) * y - (b - 1) * x) * step
    skew = (y - x) * step
    curvature = -length * step
    before, term = mpfr(0), mpfr(1)
    total = mpfr(1)
    j = 0
    while abs(term) + abs(before) > tolerance:
        following = (drift - j * skew) * term + (j + 1 - a - b) * curvature * before
        j += 1
        before, term = term, following / j
        total += term / (j + 1)
    return x ** (a - 1) * y ** (b - 1) * length * total


def normal_tail(z):
    """P(Z > z), keeping its complement."""
    smaller = gmpy2.erfc(abs(z) / gmpy2.sqrt(2)) / 2
    return smaller if z >= 0 else one_minus(smaller)


def normal_score(t):
    """The z for which P(Z > z) = t. The log tail is concave, so Newton's steps fall towards it."""
    if t > 0.5:
        return -normal_score(1 - t)
    if t == 0:
        return mpfr("inf")
    target = gmpy2.log(t)
    z = gmpy2.sqrt(-2 * target)
    while True:
        tail = normal_tail(z)
        density = gmpy2.exp(-z * z / 2) / gmpy2.sqrt(2 * gmpy2.const_pi())
        step = (gmpy2.log(tail) - target) * tail / density
        z += step
        if step * step < _tolerance():
            return z
