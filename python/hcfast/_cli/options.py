"""From the options that several subcommands share to the arguments of the library."""

from argparse import Namespace
from typing import Any

from .._base.scales import SCORES, Scale
from .._base.statistics import Omnibus, PhiDivergence, Stat, TwoSided


def common_arguments(options: Namespace) -> dict[str, Any]:
    return {"k0": options.k0, "k1": options.k1, "workers": options.workers}


def calibration_arguments(options: Namespace) -> dict[str, Any]:
    """A correlation that is the name of a file is for the caller to replace."""
    arguments = {
        "method": options.method,
        "correlation": options.correlation,
        "rtol": options.rtol,
        "replicates": options.replicates,
        "rng": options.seed,
    }
    if options.sides is not None:
        arguments["sides"] = options.sides
    return arguments


def check_sides(options: Namespace, scale: Scale | None = None) -> None:
    # The scale of z scores says by itself how many sides the tests have.
    if options.correlation and options.sides is None and scale not in SCORES:
        raise ValueError(
            "--correlation needs --sides, to say how the p-values were formed; most have --sides 2"
        )


def stat_name(stat: Stat) -> str:
    """The statistic as it is written after --stat."""
    if isinstance(stat, TwoSided):
        return f"two-sided:{stat_name(stat.stat)}"
    if isinstance(stat, Omnibus):
        return "omnibus:" + ",".join(map(stat_name, stat.stats))
    return f"phi:{stat.s:g}" if isinstance(stat, PhiDivergence) else stat
