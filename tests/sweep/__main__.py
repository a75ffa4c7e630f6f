"""Runs many cases, and prints the worst error of each kind with the call that gives it."""

import argparse
import faulthandler
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tqdm import tqdm

from .cases import KINDS, run_case

# The cases that a process takes at a time.
BATCH = 50
# A case that takes this many seconds has stalled, and ends the run with a traceback.
STALL = 300


def timed_case(seed, only, index):
    faulthandler.dump_traceback_later(STALL, exit=True)
    start = time.process_time()
    name, found = run_case(seed, index, only)
    faulthandler.cancel_dump_traceback_later()
    return name, found, time.process_time() - start


def parse_options():
    parser = argparse.ArgumentParser(prog="scripts/sweep", description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0, help="the index of the first case")
    parser.add_argument("--only", choices=KINDS, help="draw only this kind of case")
    parser.add_argument("--processes", type=int, help="by default one for each core")
    return parser.parse_args()


def print_worst(findings):
    for kind, found in sorted(findings.items()):
        broken = sum(finding.is_broken for finding in found)
        conditioned = sum(finding.is_conditioned and not finding.is_broken for finding in found)
        worst = max(found, key=lambda finding: finding.error)
        print(
            f"{kind}: worst {worst.error:.2g}, allowed {worst.allowed:g}; {len(found)} checked, "
            f"{conditioned} within the rounding of the input, {broken} broken\n    {worst.call}"
        )


def main():
    options = parse_options()
    indices = range(options.first, options.first + options.cases)
    findings = defaultdict(list)
    counts = Counter()
    seconds = Counter()
    broken = 0
    with ProcessPoolExecutor(options.processes) as pool:
        outcomes = pool.map(
            partial(timed_case, options.seed, options.only), indices, chunksize=BATCH
        )
        for index, (name, found, cost) in zip(tqdm(indices, disable=None), outcomes, strict=True):
            counts[name] += 1
            seconds[name] += cost
            for finding in found:
                findings[finding.kind].append(finding)
                if finding.is_broken:
                    broken += 1
                    line = f"BROKEN in case {index}: {finding.kind} {finding.error:.2g}"
                    print(f"{line}: {finding.call}", flush=True)
    print_worst(findings)
    for name, count in counts.most_common():
        print(f"{name}: {count} cases in {seconds[name]:.0f} s of CPU")
    print(f"{broken} broken promises in {options.cases} cases")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
