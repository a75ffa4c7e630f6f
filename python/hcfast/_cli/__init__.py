"""The command line: `parser` reads the options, `report` writes results, and `messages` all else.

The subcommands are in `file_test`, `variant_sets` and `commands`.
"""

import os
import sys
import warnings
from collections.abc import Sequence

from .messages import show_error, show_warning
from .output import check_writable, write_whole
from .parser import build_parser
from .report import render

# Exit statuses. argparse itself exits with 2 for a fault in the usage.
SUCCESS = 0
BAD_INPUT = 1
# A shell reports a process that a signal has ended as 128 plus the signal: SIGINT and SIGPIPE.
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    options = build_parser().parse_args(arguments)
    try:
        if options.out is not None:
            check_writable(options.out)
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            warnings.showwarning = lambda message, *_: show_warning(message)
            report = options.run(options)
        # As bytes, so that the output is UTF-8 whatever the locale.
        _print(render(report, options.form).encode(), options.out)
    except BrokenPipeError:
        # Python flushes standard output again as it exits, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except KeyboardInterrupt:
        return INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        show_error(error)
        return BAD_INPUT
    return SUCCESS


def _print(output: bytes, path: str | None) -> None:
    def write(name: str) -> None:
        with open(name, "wb") as file:
            file.write(output)

    if path is None:
        sys.stdout.buffer.write(output)
        sys.stdout.flush()
    else:
        write_whole(path, write)
