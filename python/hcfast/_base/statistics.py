"""How a statistic is named, and what is needed to compute it."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .arguments import integer, optional_integer, real, text, worker_count

NAMES = ("hc", "mhc", "bj", "mbj", "jw", "hc2008", "hc_beta", "ell", "ks", "simes")


@dataclass(frozen=True)
class PhiDivergence:
    """The signed phi-divergence statistic of Jager and Wellner, for use as ``stat``.

    Parameters
    ----------
    s : float
        The order, from -10 to 10. Order 2 is ``"hc"``, order 1 is ``"bj"`` wherever that is
        positive, and order -1 is ``"hc2008"``.
    """

    __module__ = "hcfast"
    s: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "s", real("s", self.s, -10, 10))


Stat: TypeAlias = str | PhiDivergence
# A name, the order of a phi-divergence, or the name and critical value behind a proportion bound.
Identity: TypeAlias = str | float | tuple[str, float]
# The name of a method, and any common correlation with whether its tests are two-sided.
Calibration: TypeAlias = tuple[str, tuple[float, bool] | None]


def identify(stat: Stat) -> str | float:
    """A statistic's name, or the order of a phi-divergence."""
    if isinstance(stat, PhiDivergence):
        return stat.s
    if isinstance(stat, str) and stat in NAMES:
        return stat
    error = ValueError if isinstance(stat, str) else TypeError
    known = ", ".join(map(repr, NAMES))
    raise error(f"stat={stat!r} is unknown; choose from {known} or a PhiDivergence(s)")


class Recipe(NamedTuple):
    """How to turn a set of values into a statistic."""

    stat: Identity
    k0: int = 1
    k1: int | None = None
    n: int | None = None
    scale: str = "p"
    nan_policy: str = "raise"
    workers: int | None = None

    @classmethod
    def checked(
        cls,
        stat: Stat,
        k0: int,
        k1: int | None,
        n: int | None,
        scale: str,
        nan_policy: str,
        workers: int | None,
    ) -> "Recipe":
        ranks = integer("k0", k0), optional_integer("k1", k1), optional_integer("n", n)
        scale, nan_policy = text("scale", scale), text("nan_policy", nan_policy)
        return cls(identify(stat), *ranks, scale, nan_policy, worker_count(workers))
