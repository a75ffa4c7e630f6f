"""Timing for the benchmarks: every figure is a ratio of two times from the same run."""

import time
from dataclasses import dataclass


def seconds(work, budget=0.8, clock=time.perf_counter):
    """The best time of as many calls as fit the budget; one call, if that alone exceeds it."""
    start = clock()
    work()
    best = clock() - start
    batch = max(1, int(1e-3 / best))
    while clock() - start < budget:
        before = clock()
        for _ in range(batch):
            work()
        best = min(best, (clock() - before) / batch)
    return best


def in_turn(*works, rounds=6, budget=0.3):
    """The best time of each. Taking turns keeps a drift in the machine's speed out of the ratio."""
    times = [[seconds(work, budget) for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def readable(duration):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if duration >= size or unit == "µs":
            return f"{float(f'{duration / size:.3g}'):g} {unit}"
    raise AssertionError


@dataclass
class Row:
    """hcfast's time beside another."""

    work: str
    ours: float
    against: str
    theirs: float

    def __str__(self):
        gain = self.theirs / self.ours
        ratio = f"{gain:,.1f}× faster" if gain >= 1 else f"{1 / gain:,.1f}× its time"
        cells = [self.work, readable(self.ours), self.against, readable(self.theirs), ratio]
        return f"| {' | '.join(cells)} |"


HEADER = "| Work | hcfast | Against | Its time | Ratio |\n|---|---|---|---|---|"
