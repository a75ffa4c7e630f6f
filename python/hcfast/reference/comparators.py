"""`hcfast.comparators` on the reference implementation."""

from .. import comparators as _fast
from .._backend import using
from . import _kernels

__all__ = ["fisher", "minimum_p", "simes", "studentised_range", "tukey"]

fisher = using(_kernels, __name__, _fast.fisher)
minimum_p = using(_kernels, __name__, _fast.minimum_p)
simes = using(_kernels, __name__, _fast.simes)
studentised_range = using(_kernels, __name__, _fast.studentised_range)
tukey = using(_kernels, __name__, _fast.tukey)
