"""The subcommands and their options."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable

from .._base.scales import Scale
from .._base.statistics import Named, Omnibus, PhiDivergence, Stat, TwoSided
from .._core import VERSION
from . import commands, file_test, variant_sets
from .report import Form, Report

NAMES = [named.value for named in Named]
STATISTICS = f"{', '.join(NAMES)}, phi:S, two-sided:A or omnibus:A,B,..."
# The members of an omnibus that lists none.
OMNIBUS = ("ghc", "gbj", "simes")
SCALES = [scale.value for scale in Scale]


# argparse quotes the names of these functions, as in "invalid count value".
def statistic(text: str) -> Stat:
    """The name of a statistic, in any case, or phi:S, two-sided:A or omnibus:A,B,..."""
    name, _, parameter = text.lower().partition(":")
    if name == "phi":
        return PhiDivergence(float(parameter))
    try:
        if name == "two-sided":
            return TwoSided(statistic(parameter))  # type: ignore[arg-type]
        if name == "omnibus":
            members = parameter.split(",") if parameter else OMNIBUS
            return Omnibus(*(statistic(member.strip()) for member in members))  # type: ignore[arg-type]
    except (TypeError, ValueError) as error:
        raise ArgumentTypeError(str(error)) from None
    if text.lower() not in NAMES:
        raise ArgumentTypeError(f"{text!r} is unknown; choose from {STATISTICS}")
    return name


def count(text: str) -> int:
    """A whole number, which may be written as 1e9."""
    if not float(text).is_integer():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(float(text))


def number_or_file(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _add_size(parser: ArgumentParser) -> None:
    parser.add_argument("--n", type=count, required=True, help="the number of tests, such as 1e9")


def _add_calibration(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--method",
        default="exact",
        help="a solver, an approximation or monte-carlo (default: exact)",
    )
    add(
        "--correlation",
        type=number_or_file,
        help="that of the tests' normal scores: one number for all pairs, or the file of a matrix "
        "(CSV, .npy, or from PLINK's --r square)",
    )
    add("--sides", type=int, choices=(1, 2), help="whether those tests are one- or two-sided")
    add("--rtol", type=float, help="the p-value's relative error under a matrix (default: 0.1)")
    add("--replicates", type=count, help="for monte-carlo (default: 9999)")
    add("--seed", type=int, help="for monte-carlo, and under a matrix")


def _add_ranks(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--k0", type=count, default=1, help="the first rank searched (default: 1)")
    add(
        "--k1",
        type=count,
        help="the last rank searched (default: n/2; n for ell, ks, simes, ghc, two-sided)",
    )


def _add_common(parser: ArgumentParser, stat: str = "hc") -> None:
    add = parser.add_argument
    add("--stat", type=statistic, default=stat, help=f"{STATISTICS} (default: {stat})")
    add("--workers", type=count, help="the most threads to use (default: one for each core)")
    add(
        "--out", metavar="FILE", help="write the result here; the file appears whole, or not at all"
    )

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


def _add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the p-values").add_argument
    add("--column", help="the name of the p-value column, or its number from 1 (default: found)")
    add("--scale", choices=SCALES, help="what it holds (default: what its name says)")
    add(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="read only the rows that have this value; if it is repeated, all apply",
    )
    add("--na", metavar="MARK", action="append", help="another mark of a missing value, such as -9")
    add("--sheet", help="the sheet of a workbook, or the file of a zip archive")
    add("--encoding", help="the file's encoding (default: found)")
    add("--pool", action="store_true", help="accept different model terms or masks in one set")
    add(
        "--genomic-control",
        action="store_true",
        help="divide the chi-square statistics by their inflation factor, if it is above 1",
    )


def _test_options(parser: ArgumentParser) -> None:
    _add_calibration(parser)
    _add_ranks(parser)
    _add_common(parser)
    _add_reading(parser)
    add = parser.add_argument
    add("file", help="text, GWAS-VCF, Parquet or Excel, perhaps compressed; - for standard input")
    add("--n", type=count, help="the number of tests, if the file holds only the smallest p-values")
    add("--by", metavar="COLUMN", help="test each group of this column by itself")
    add("--permuted", metavar="FILE", help="the p-values again, a row for each permutation")
    add("--plot", metavar="OUT", help="draw a Q-Q plot to this image file")


def _sets_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sumstats", help="two-sided p-values, with each variant's ID or its chromosome and position"
    )
    add("--ld", metavar="PREFIX", required=True, help="that of the panel's .bed, .bim and .fam")
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--regions", metavar="FILE", help="the sets, as BED or as MAGMA's gene locations")
    either("--window", metavar="BP", type=count, help="the width of windows that tile the genome")
    add("--flank", metavar="BP", type=count, default=0, help="added to each side of a region")
    add("--rtol", type=float, default=0.1, help="each p-value's relative error (default: 0.1)")
    add("--seed", type=int, help="makes the result repeatable")
    add("--plot", metavar="OUT", help="draw a Manhattan and a Q-Q plot to this image file")
    _add_common(parser, stat="gbj")
    _add_reading(parser)


def _pvalue_options(parser: ArgumentParser) -> None:
    _add_size(parser)
    _add_calibration(parser)
    _add_ranks(parser)
    _add_common(parser)
    add = parser.add_argument
    add("statistic", type=float, nargs="+", help="one or more values of the statistic")


def _critical_options(parser: ArgumentParser) -> None:
    _add_size(parser)
    _add_calibration(parser)
    _add_ranks(parser)
    _add_common(parser)
    add = parser.add_argument
    add("--alpha", type=float, nargs="+", default=[0.05], help="one or more levels (default: 0.05)")


def _power_options(parser: ArgumentParser) -> None:
    _add_size(parser)
    _add_ranks(parser)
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

    _test_options(subcommand("test", file_test.test))
    _sets_options(subcommand("sets", variant_sets.sets))
    _pvalue_options(subcommand("pvalue", commands.pvalue))
    _critical_options(subcommand("critical", commands.critical))
    _power_options(subcommand("power", commands.power))
    return parser
