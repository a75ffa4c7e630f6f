"""The subcommands and their options."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable

from .._base.scales import Scale
from .._base.statistics import Named, PhiDivergence, Stat
from .._core import VERSION
from . import commands
from .report import Form, Report

NAMES = [named.value for named in Named]
SCALES = [scale.value for scale in Scale]


# argparse quotes the names of these two functions, as in "invalid count value".
def statistic(text: str) -> Stat:
    """The name of a statistic, in any case, or phi:S."""
    name, _, order = text.lower().partition(":")
    if name == "phi":
        return PhiDivergence(float(order))
    if text.lower() not in NAMES:
        raise ArgumentTypeError(f"{text!r} is unknown; choose from {', '.join(NAMES)} or phi:S")
    return name


def count(text: str) -> int:
    """A whole number, which may be written as 1e9."""
    if not float(text).is_integer():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(float(text))


def _add_size(parser: ArgumentParser) -> None:
    parser.add_argument("--n", type=count, required=True, help="the number of tests, such as 1e9")


def _add_calibration(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--method",
        default="exact",
        help="a solver, an approximation or monte-carlo (default: exact)",
    )
    add("--correlation", type=float, help="the common correlation of the tests' normal scores")
    add("--sides", type=int, choices=(1, 2), help="whether those tests are one- or two-sided")
    add("--replicates", type=count, default=9999, help="for monte-carlo (default: 9999)")
    add("--seed", type=int, help="for monte-carlo")


def _add_common(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--stat", type=statistic, default="hc", help=f"{', '.join(NAMES)} or phi:S (default: hc)")
    add("--k0", type=count, default=1, help="the first rank searched (default: 1)")
    add("--k1", type=count, help="the last rank searched (default: n/2; n for ell, ks, simes, ghc)")
    add("--workers", type=count, help="the most threads to use (default: one for each core)")

    parser.set_defaults(form=Form.TEXT)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", dest="form", action="store_const", const=Form.JSON, help="print JSON")
    add(
        "--tsv",
        dest="form",
        action="store_const",
        const=Form.TSV,
        help="print a tab-separated table",
    )


def _test_options(parser: ArgumentParser) -> None:
    _add_calibration(parser)
    _add_common(parser)
    add = parser.add_argument
    add("file", help="a table or a list of p-values, perhaps compressed; - for standard input")
    add("--column", help="the name of the p-value column, or its number from 1 (default: found)")
    add("--scale", choices=SCALES, help="what it holds (default: p, or neglog10 for LOG10P)")
    add("--n", type=count, help="the number of tests, if the file holds only the smallest p-values")
    add("--by", metavar="COLUMN", help="test each group of this column by itself")
    add("--where", metavar="COLUMN=VALUE", help="read only the rows that have this value")
    add("--encoding", help="the file's encoding (default: found)")
    add("--plot", metavar="OUT", help="draw a Q-Q plot to this image file")


def _pvalue_options(parser: ArgumentParser) -> None:
    _add_size(parser)
    _add_calibration(parser)
    _add_common(parser)
    add = parser.add_argument
    add("statistic", type=float, nargs="+", help="one or more values of the statistic")


def _critical_options(parser: ArgumentParser) -> None:
    _add_size(parser)
    _add_calibration(parser)
    _add_common(parser)
    add = parser.add_argument
    add("--alpha", type=float, nargs="+", default=[0.05], help="one or more levels (default: 0.05)")


def _power_options(parser: ArgumentParser) -> None:
    _add_size(parser)
    _add_common(parser)
    add = parser.add_argument
    add("--alpha", type=float, default=0.05, help="the level (default: 0.05)")
    add("--fraction", type=float, help="the share of signals")
    add("--shift", type=float, help="their mean, in standard deviations")
    add("--power", type=float, help="solve for whichever of those two is left out")
    add("--sides", type=int, choices=(1, 2), default=1, help="of the p-values (default: 1)")


def build_parser() -> ArgumentParser:
    """The options that it parses have the chosen subcommand as `run`."""
    parser = ArgumentParser(
        prog="hcfast", description="Exact higher-criticism and Berk-Jones tests."
    )
    parser.add_argument("--version", action="version", version=f"hcfast {VERSION}")
    subparsers = parser.add_subparsers(dest="command", required=True)

    def subcommand(name: str, run: Callable[[Namespace], Report]) -> ArgumentParser:
        # An abbreviation that works today could be made ambiguous by a later option.
        subparser = subparsers.add_parser(
            name, help=run.__doc__, description=run.__doc__, allow_abbrev=False
        )
        subparser.set_defaults(run=run)
        return subparser

    _test_options(subcommand("test", commands.test))
    _pvalue_options(subcommand("pvalue", commands.pvalue))
    _critical_options(subcommand("critical", commands.critical))
    _power_options(subcommand("power", commands.power))
    return parser
