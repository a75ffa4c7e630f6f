"""`hcfast.comparators` on the reference implementation."""

from .. import comparators as _fast
from .._engine.selection import using
from . import engine

__all__ = ["fisher", "minimum_p", "simes", "studentised_range", "tukey"]

fisher = using(engine, __name__, _fast.fisher)
minimum_p = using(engine, __name__, _fast.minimum_p)
simes = using(engine, __name__, _fast.simes)
studentised_range = using(engine, __name__, _fast.studentised_range)
tukey = using(engine, __name__, _fast.tukey)
