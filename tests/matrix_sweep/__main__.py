"""Holds the tails that are simulated under a matrix to cases whose true tails are known.

The status is 1 unless at least 92% of the 95% intervals hold the truth, and no estimate is 5
standard errors from it. An error is "loose" if it is over 1.3 times what rtol allows.
"""

import argparse
import csv
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tqdm import tqdm

from .cases import FAMILIES, read_cases, write_cases
from .generate import CASES, generate
from .runner import Outcome, failures, report, run_case


def make_parser():
    parser = argparse.ArgumentParser(prog="scripts/matrix-sweep", description=__doc__)
    add = parser.add_argument
    add("--family", nargs="+", choices=FAMILIES, default=FAMILIES, help="run only these families")
    add("--stride", type=int, default=1, help="run one in this many of the chosen cases")
    add("--max-n", type=int, default=math.inf, help="leave out cases with more tests")
    add("--case", type=int, nargs="+", help="run only the cases with these numbers")
    add("--seed-offset", type=int, default=0, help="each value gives every case a new seed")
    add("--rtol", type=float, help="by default that of global_test")
    add("--frozen", action="store_true", help="ask null_distribution for tails and quantiles")
    add("--processes", type=int, help="by default one for each core")
    add("--csv", default=os.devnull, help="write a row to this file as each case ends")
    add("--generate", action="store_true", help="only write expected/matrix_sweep.csv again")
    return parser


def mapped(function, items, processes):
    with ProcessPoolExecutor(processes) as pool:
        yield from tqdm(pool.map(function, items), total=len(items), disable=None)


def main():
    parser = make_parser()
    options = parser.parse_args()
    if options.generate:
        write_cases(list(mapped(generate, range(CASES), options.processes)))
        return 0
    cases = [
        case
        for case in read_cases()
        if case.family in options.family
        and case.n <= options.max_n
        and (options.case is None or case.number in options.case)
    ][:: options.stride]
    if not cases:
        parser.error("no case fits these options")
    run = partial(
        run_case, frozen=options.frozen, rtol=options.rtol, seed_offset=options.seed_offset
    )
    outcomes = []
    with open(options.csv, "w", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Outcome._fields)
        for outcome in mapped(run, cases, options.processes):
            writer.writerow(outcome)
            outcomes.append(outcome)
    print(report(outcomes))
    broken = failures(outcomes)
    print("\n" + ("\n".join(f"FAILED: {line}" for line in broken) or "Passed."))
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
