"""The tests of `hcfast.comparators`, run with the plain engine."""

from .. import comparators as _fast
from .._engine import using
from .engine import ENGINE

__all__ = ["cauchy", "fisher", "minimum_p", "simes", "studentised_range", "tukey"]

cauchy = using(ENGINE, __name__, _fast.cauchy)
fisher = using(ENGINE, __name__, _fast.fisher)
minimum_p = using(ENGINE, __name__, _fast.minimum_p)
simes = using(ENGINE, __name__, _fast.simes)
studentised_range = using(ENGINE, __name__, _fast.studentised_range)
tukey = using(ENGINE, __name__, _fast.tukey)
