"""Which statistic is meant, and over which ranks."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from .arguments import integer, optional_integer, real, worker_count
from .choices import Choice
from .limits import MAX_PHI_ORDER
from .scales import NanPolicy, Scale


class Named(Choice):
    """The statistics that have no parameter."""

    HC = "hc"
    MHC = "mhc"
    BJ = "bj"
    MBJ = "mbj"
    JW = "jw"
    HC2008 = "hc2008"
    HC_BETA = "hc_beta"
    ELL = "ell"
    KS = "ks"
    SIMES = "simes"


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
        object.__setattr__(self, "s", real("s", self.s, -MAX_PHI_ORDER, MAX_PHI_ORDER))


@dataclass(frozen=True)
class ProportionTerm:
    """The share of false nulls that a rank shows, given the critical value of `base`.

    It rises with the rank and falls with the p-value, so it is maximised like a statistic.
    """

    base: Named
    critical_value: float


# What a user passes as `stat`, and what that is parsed into.
Stat: TypeAlias = str | PhiDivergence
Statistic: TypeAlias = Named | PhiDivergence | ProportionTerm

_BY_NAME = {member.value: member for member in Named}


def parse_statistic(stat: Stat) -> Statistic:
    if isinstance(stat, str) and stat in _BY_NAME:
        return _BY_NAME[stat]
    if isinstance(stat, PhiDivergence):
        return stat
    error = ValueError if isinstance(stat, str) else TypeError
    known = ", ".join(map(repr, _BY_NAME))
    raise error(f"stat={stat!r} is unknown; choose from {known} or a PhiDivergence(s)")


class Design(NamedTuple):
    """A statistic of n tests: all that its null distribution depends on, but for their dependence.

    A `k1` of None stands for the statistic's default.
    """

    statistic: Statistic
    n: int
    k0: int = 1
    k1: int | None = None

    def recipe(self, scale: Scale) -> "Recipe":
        """How to compute the statistic of simulated values, on the caller's thread."""
        return Recipe(self.statistic, self.k0, self.k1, self.n, scale, workers=1)


class Recipe(NamedTuple):
    """How to turn a set of values into a statistic.

    An `n` of None says that each set holds all of its tests.
    """

    statistic: Statistic
    k0: int = 1
    k1: int | None = None
    n: int | None = None
    scale: Scale = Scale.P
    nan_policy: NanPolicy = NanPolicy.RAISE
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
        return cls(
            parse_statistic(stat),
            integer("k0", k0),
            optional_integer("k1", k1),
            optional_integer("n", n),
            Scale.parse("scale", scale),
            NanPolicy.parse("nan_policy", nan_policy),
            worker_count(workers),
        )

    def design(self, n: int) -> Design:
        """The design of a set that has n tests."""
        return Design(self.statistic, n, self.k0, self.k1)
