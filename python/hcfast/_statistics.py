"""How a statistic is named."""

from dataclasses import dataclass
from typing import TypeAlias

from ._arguments import real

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


def identify(stat: Stat) -> str | float:
    """A statistic's name, or the order of a phi-divergence."""
    if isinstance(stat, PhiDivergence):
        return stat.s
    if isinstance(stat, str) and stat in NAMES:
        return stat
    error = ValueError if isinstance(stat, str) else TypeError
    known = ", ".join(map(repr, NAMES))
    raise error(f"stat={stat!r} is unknown; choose from {known} or a PhiDivergence(s)")
