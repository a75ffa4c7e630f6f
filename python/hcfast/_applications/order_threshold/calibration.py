"""From a sum of the largest values to its p-value, by each method."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .. import fast_or_plain
from ..._base.choices import Choice
from ..._base.parallel import Block, Runner, Simulation
from .sums import Sums
from ..._engine.protocol import Engine
from ..._null.monte_carlo import Simulated
from .result import ThresholdTestResult


class SumMethod(Choice):
    SADDLEPOINT = "saddlepoint"
    CHI2 = "chi2"
    NORMAL = "normal"
    MONTE_CARLO = "monte-carlo"
    PERMUTATION = "permutation"


@dataclass(frozen=True)
class Calibration:
    """A method, with what it needs if it simulates.

    Only a simulation checks `replicates`, or takes numbers from `rng`.
    """

    method: SumMethod
    replicates: int
    rng: Any
    runner: Runner

    def simulation(self) -> Simulation:
        return Simulation.checked(self.replicates, self.rng, self.runner)


class SumLaw(NamedTuple):
    """What a test supplies for the methods that need more than its centre and scale."""

    # It simulates the statistic.
    block: Block
    # The log tail by saddlepoint, from the number of values that were summed and their total.
    log_tail: Callable[[int, float], float]


def calibrated(
    engine: Engine, sums: Sums, n: int, calibration: Calibration, law: SumLaw
) -> ThresholdTestResult:
    """The test of the one row of n values that `sums` holds."""
    method = calibration.method
    total, centre, scale = sums.totals.item(), sums.centres.item(), sums.scales.item()
    if method is SumMethod.MONTE_CARLO:
        simulated = Simulated(partial(calibration.simulation().run, law.block, n))
        return sum_result(sums, n, method, *simulated.test(sums.statistics.item()))
    if method is SumMethod.SADDLEPOINT:
        log_pvalue = law.log_tail(sums.counts.item(), total)
    elif method is SumMethod.NORMAL:
        log_pvalue = fast_or_plain(engine, "order_threshold").normal_log_tail(total, centre, scale)
    elif centre > 0:
        log_pvalue = fast_or_plain(engine, "order_threshold").chi2_log_tail(total, centre, scale)
    else:
        raise ValueError(
            f"method='chi2' needs a positive centre, not {centre:.4g}; "
            "use 'normal' or 'monte-carlo'"
        )
    return sum_result(sums, n, method, math.exp(log_pvalue), log_pvalue, None)


def sum_result(
    sums: Sums,
    n: int,
    method: SumMethod,
    pvalue: float,
    log_pvalue: float,
    interval: tuple[float, float] | None,
) -> ThresholdTestResult:
    return ThresholdTestResult(
        statistic=sums.statistics.item(),
        pvalue=pvalue,
        log_pvalue=log_pvalue,
        total=sums.totals.item(),
        k=sums.counts.item(),
        n=n,
        centre=sums.centres.item(),
        scale=sums.scales.item(),
        method=method.value,
        pvalue_interval=interval,
    )
