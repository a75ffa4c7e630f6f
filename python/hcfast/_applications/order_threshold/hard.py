"""Hard thresholding: the sum of the squares above a threshold (Fan 1996)."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import Floats, real, worker_count
from ..._base.parallel import Runner
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from .arguments import vector
from .calibration import Calibration, SumMethod, calibrated
from .result import ThresholdTestResult

# The asymptotic centre grows without limit as the threshold falls to 0, and the variance falls as
# exp(−threshold/2). Between these both are ordinary numbers.
LEAST_THRESHOLD = 1e-3
MOST_THRESHOLD = 500


def hard_threshold_test(
    z: ArrayLike,
    threshold: float | None = None,
    *,
    method: str = "normal",
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> ThresholdTestResult:
    """Tests independent standard normal scores by the sum of their squares above a threshold.

    The default is Fan's, ``2 * log(n / log(n)**2)``. ``method="normal"`` uses his asymptotic centre
    and scale, which hold their level only near it; ``"monte-carlo"`` serves any threshold. The
    other arguments are those of `order_threshold_test`.
    """
    engine = chosen_engine()
    scores = vector("z", z)
    sum_method = SumMethod.parse("method", method, among=(SumMethod.NORMAL, SumMethod.MONTE_CARLO))
    n = len(scores)
    if threshold is None:
        threshold = engine.order_thresholding.default_hard_threshold(n)
    else:
        threshold = real("threshold", threshold, LEAST_THRESHOLD, MOST_THRESHOLD)
    runner = Runner.checked(worker_count(workers), executor, progress)

    sums = engine.order_thresholding.hard_sums(scores[None], threshold)
    block = partial(_simulate, engine, n, threshold)
    return calibrated(engine, sums, n, Calibration(sum_method, replicates, rng, runner), block)


def _simulate(
    engine: Engine, n: int, threshold: float, rng: np.random.Generator, rows: int
) -> Floats:
    scores = rng.standard_normal((rows, n))
    return engine.order_thresholding.hard_sums(scores, threshold).statistics
