"""Hard thresholding: the sum of the squares above a threshold (Fan 1996)."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import fast_or_plain
from ..._base.arguments import Floats, real, worker_count
from ..._base.parallel import Runner
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from .arguments import vector
from .calibration import Calibration, SumLaw, SumMethod, calibrated
from .result import ThresholdTestResult

# The asymptotic centre grows without limit as the threshold falls to 0, and the variance falls as
# exp(−threshold/2). Between these both are ordinary numbers.
LEAST_THRESHOLD = 1e-3
MOST_THRESHOLD = 500
METHODS = (SumMethod.SADDLEPOINT, SumMethod.NORMAL, SumMethod.MONTE_CARLO)


def hard_threshold_test(
    z: ArrayLike,
    threshold: float | None = None,
    *,
    method: str = "saddlepoint",
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> ThresholdTestResult:
    """Tests independent standard normal scores by the sum of their squares above a threshold.

    Parameters
    ----------
    z : array_like
        The scores, one for each test.
    threshold : float, optional
        By default Fan's, ``2 * log(n / log(n)**2)``.
    method : {"saddlepoint", "normal", "monte-carlo"}
        The first is a close approximation at any depth and any threshold. ``"normal"`` uses Fan's
        asymptotic centre and scale, which hold only a level near 0.05, and near his threshold.
    replicates, rng, executor, progress, workers
        As in `global_test`.

    Returns
    -------
    ThresholdTestResult
        The sum, its standardised form and its p-value.

    References
    ----------
    Fan, J. (1996). Test of significance based on wavelet thresholding and Neyman's truncation.
    *Journal of the American Statistical Association* 91, 674-688.

    Kim, M. H. and Akritas, M. G. (2010). Order thresholding. *Annals of Statistics* 38, 2314-2350.
    """
    engine = chosen_engine()
    scores = vector("z", z)
    sum_method = SumMethod.parse("method", method, among=METHODS)
    n = len(scores)
    if threshold is None:
        threshold = fast_or_plain(engine, "order_threshold").default_hard_threshold(n)
    else:
        threshold = real("threshold", threshold, LEAST_THRESHOLD, MOST_THRESHOLD)
    runner = Runner.checked(worker_count(workers), executor, progress)

    sums = fast_or_plain(engine, "order_threshold").hard_sums(scores[None], threshold)
    law = SumLaw(
        block=partial(_simulate, engine, n, threshold),
        log_tail=lambda _, total: fast_or_plain(engine, "order_threshold").hard_log_tail(n, threshold, total),
    )
    return calibrated(engine, sums, n, Calibration(sum_method, replicates, rng, runner), law)


def _simulate(
    engine: Engine, n: int, threshold: float, rng: np.random.Generator, rows: int
) -> Floats:
    scores = rng.standard_normal((rows, n))
    return fast_or_plain(engine, "order_threshold").hard_sums(scores, threshold).statistics
