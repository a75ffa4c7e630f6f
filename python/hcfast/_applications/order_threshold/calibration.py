"""From a sum of the largest values to its p-value, by each method."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._base.choices import Choice
from ..._base.parallel import Block, Runner, Simulation
from ..._engine.applications.order_thresholding import Sums
from ..._engine.protocol import Engine
from ..._null.monte_carlo import Simulated
from .result import ThresholdTestResult


class SumMethod(Choice):
    CHI2 = "chi2"
    NORMAL = "normal"
    MONTE_CARLO = "monte-carlo"


@dataclass(frozen=True)
class Calibration:
    """A method, with what it needs if it simulates.

    Only a simulation checks `replicates`, or takes numbers from `rng`.
    """

    method: SumMethod
    replicates: int
    rng: Any
    runner: Runner


def calibrated(
    engine: Engine, sums: Sums, n: int, calibration: Calibration, block: Block
) -> ThresholdTestResult:
    """The test of the one row of n values that `sums` holds. `block` simulates its statistic."""
    method = calibration.method
    statistic = sums.statistics.item()
    total = sums.totals.item()
    centre = sums.centres.item()
    scale = sums.scales.item()
    interval = None
    if method is SumMethod.MONTE_CARLO:
        simulation = Simulation.checked(calibration.replicates, calibration.rng, calibration.runner)
        _, log_pvalue, interval = Simulated(partial(simulation.run, block, n)).test(statistic)
    elif method is SumMethod.NORMAL:
        log_pvalue = engine.order_thresholding.normal_log_tail(total, centre, scale)
    elif centre > 0:
        log_pvalue = engine.order_thresholding.chi2_log_tail(total, centre, scale)
    else:
        raise ValueError(
            f"method='chi2' needs a positive centre, not {centre:.4g}; "
            "use 'normal' or 'monte-carlo'"
        )
    return ThresholdTestResult(
        statistic=statistic,
        pvalue=math.exp(log_pvalue),
        log_pvalue=log_pvalue,
        total=total,
        k=sums.counts.item(),
        n=n,
        centre=centre,
        scale=scale,
        method=method.value,
        pvalue_interval=interval,
    )
