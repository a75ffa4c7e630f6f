"""The command line."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from .._base.scales import Scale
from .._base.statistics import Named, PhiDivergence, Stat
from . import commands
from .report import note, render

NAMES = [statistic.value for statistic in Named]


def statistic(text: str) -> Stat:
    name, _, order = text.lower().partition(":")
    if name == "phi":
        return PhiDivergence(float(order))
    if text.lower() not in NAMES:
        raise argparse.ArgumentTypeError(
            f"{text!r} is unknown; choose from {', '.join(NAMES)} or phi:S"
        )
    return name


def count(text: str) -> int:
    if not float(text).is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(float(text))


def _parser() -> argparse.ArgumentParser:
    from .._core import VERSION

    shared = argparse.ArgumentParser(add_help=False)
    add = shared.add_argument
    add("--stat", type=statistic, default="hc", help=f"{', '.join(NAMES)} or phi:S (default: hc)")
    add("--k0", type=count, default=1, help="the first rank searched (default: 1)")
    add("--k1", type=count, help="the last rank searched (default: n/2; n for ell, ks, simes)")
    add("--workers", type=count, help="the most threads to use (default: one for each core)")
    forms = shared.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print JSON")
    forms.add_argument("--tsv", action="store_true", help="print a tab-separated table")

    calibrated = argparse.ArgumentParser(add_help=False)
    add = calibrated.add_argument
    add(
        "--method",
        default="exact",
        help="a solver, an approximation or monte-carlo (default: exact)",
    )
    add("--correlation", type=float, help="the common correlation of the tests' normal scores")
    add("--sides", type=int, choices=(1, 2), help="whether those tests are one- or two-sided")
    add("--replicates", type=count, default=9999, help="for monte-carlo (default: 9999)")
    add("--seed", type=int, help="for monte-carlo")

    sized = argparse.ArgumentParser(add_help=False)
    sized.add_argument("--n", type=count, required=True, help="the number of tests, such as 1e9")

    parser = argparse.ArgumentParser(
        prog="hcfast", description="Exact higher-criticism and Berk-Jones tests."
    )
    parser.add_argument("--version", action="version", version=f"hcfast {VERSION}")
    subparsers = parser.add_subparsers(dest="command", required=True)

    def command(name: str, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        run = getattr(commands, name)
        # An abbreviation that works today could be made ambiguous by a later option.
        made = subparsers.add_parser(
            name,
            parents=[*parents, shared],
            help=run.__doc__,
            description=run.__doc__,
            allow_abbrev=False,
        )
        made.set_defaults(run=run)
        return made

    add = command("test", calibrated).add_argument
    add("file", help="a table or a list of p-values, perhaps compressed; - for standard input")
    add("--column", help="the name of the p-value column, or its number from 1 (default: found)")
    add(
        "--scale",
        choices=[scale.value for scale in Scale],
        help="what it holds (default: p, or neglog10 for LOG10P)",
    )
    add("--n", type=count, help="the number of tests, if the file holds only the smallest p-values")
    add("--by", metavar="COLUMN", help="test each group of this column by itself")
    add("--where", metavar="COLUMN=VALUE", help="read only the rows that have this value")
    add("--encoding", help="the file's encoding (default: found)")
    add("--plot", metavar="OUT", help="draw a Q-Q plot to this image file")

    add = command("pvalue", sized, calibrated).add_argument
    add("statistic", type=float, nargs="+", help="one or more values of the statistic")

    add = command("critical", sized, calibrated).add_argument
    add("--alpha", type=float, nargs="+", default=[0.05], help="one or more levels (default: 0.05)")

    add = command("power", sized).add_argument
    add("--alpha", type=float, default=0.05, help="the level (default: 0.05)")
    add("--fraction", type=float, help="the share of signals")
    add("--shift", type=float, help="their mean, in standard deviations")
    add("--power", type=float, help="solve for whichever of those two is left out")
    add("--sides", type=int, choices=(1, 2), default=1, help="of the p-values (default: 1)")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0, or 1 for a fault in the input; argparse exits with 2 for one in the usage."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            warnings.showwarning = lambda message, *_: note(f"warning: {message}")
            rows, many = options.run(options)
        text = render(rows, many, "json" if options.json else "tsv" if options.tsv else "text")
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        message = str(error) or "out of memory"
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        note(f"error: {message}")
        return 1
    return 0
