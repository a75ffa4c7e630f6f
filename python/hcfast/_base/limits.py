"""The largest requests that the core serves. A larger one is refused before any allocation.

The exact solvers, the readers of files and the applications keep their own limits beside their
code.
"""

# Every rank up to this is exact in a double, with room for the solvers' points between ranks.
MAX_N = 10**12
# One call of `boundary` returns at most this many levels in all. Each takes 8 bytes.
MAX_BOUNDARY_LEVELS = 5 * 10**8
# A two-sided band of this many ranks takes minutes, and a few gigabytes.
MAX_BAND_RANKS = 10**8
# Exact power holds about 80 bytes a rank.
MAX_POWER_RANKS = 10**8
# A simulated sample takes 8 bytes a replicate.
MAX_REPLICATES = 10**9
# A sampler that draws every p-value holds a few arrays of this length in each thread.
MAX_DRAWN_TESTS = 10**8
# Beyond this precision, one row of Steck's determinant cannot be interrupted promptly.
MAX_DIGITS = 100_000
# Up to this order, the power ((1 − p)/(1 − x))^(1 − s) in a phi-divergence cannot overflow.
MAX_PHI_ORDER = 10
# A tail under a matrix takes time as 1/rtol². At this error that is many minutes.
LEAST_RTOL = 1e-3
