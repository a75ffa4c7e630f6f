"""Order thresholding: the sum of the k largest values."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import fast_or_plain
from ..._base.arguments import Floats, worker_count
from ..._base.distributions import continuous
from ..._base.parallel import Runner
from .sums import Count
from ..._engine.protocol import Engine
from ..._engine.selection import chosen_engine
from .arguments import checked_k, vector
from .calibration import Calibration, SumLaw, SumMethod, calibrated
from .result import ThresholdTestResult


def order_threshold_test(
    z: ArrayLike,
    k: int | None = None,
    *,
    method: str | None = None,
    null: Any = None,
    replicates: int = 9999,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> ThresholdTestResult:
    """Tests independent standard normal scores by the sum of their k largest squares.

    Parameters
    ----------
    z : array_like
        The scores, one for each test.
    k : int, optional
        Best near the number of signals. By default Storey's estimate of that, and at least
        ``log(n)**1.5``.
    method : {"saddlepoint", "chi2", "normal", "monte-carlo"}
        The first, which is the default, is a close approximation at any depth. The next two match
        only the mean and variance, and are too liberal in the tail. Simulation repeats the choice
        of k. With `null` there is no saddlepoint, and the default is ``"chi2"``.
    null : SciPy distribution, optional
        The null distribution of the values, which are then summed as they are, not squared.
    replicates, rng, executor, progress, workers
        As in `global_test`.

    Returns
    -------
    ThresholdTestResult
        The sum, its standardised form and its p-value.

    References
    ----------
    Kim, M. H. and Akritas, M. G. (2010). Order thresholding. *Annals of Statistics* 38, 2314-2350.

    Storey, J. D. (2002). A direct approach to false discovery rates. *Journal of the Royal
    Statistical Society B* 64, 479-498.

    Examples
    --------
    >>> result = order_threshold_test(np.random.default_rng(0).normal(size=500), k=22)
    >>> round(result.centre, 5), round(result.scale, 6)
    (126.82301, 11.533202)
    """
    engine = chosen_engine()
    values = vector("z", z)
    sum_method = _method(method, has_null=null is not None)
    if null is not None:
        null = continuous("null", null, ("pdf", "rvs", "sf", "isf"))
    n = len(values)
    count = checked_k(k, n)
    runner = Runner.checked(worker_count(workers), executor, progress)

    if null is None:
        sums = fast_or_plain(engine, "order_threshold").order_sums_of_squares(values[None], count)
        block = partial(_simulate_squares, engine, n, count)
    else:
        sums = fast_or_plain(engine, "order_threshold").order_sums(values[None], count, null)
        block = partial(_simulate_values, engine, n, count, null)
    law = SumLaw(block, partial(fast_or_plain(engine, "order_threshold").order_log_tail, n, freedom=math.inf))
    return calibrated(engine, sums, n, Calibration(sum_method, replicates, rng, runner), law)


def _method(method: str | None, has_null: bool) -> SumMethod:
    """The first of those that are allowed is the default."""
    allowed = [SumMethod.CHI2, SumMethod.NORMAL, SumMethod.MONTE_CARLO]
    if not has_null:
        allowed.insert(0, SumMethod.SADDLEPOINT)
    elif method == SumMethod.SADDLEPOINT.value:
        raise ValueError("method='saddlepoint' is for normal scores; with null, use 'monte-carlo'")
    return allowed[0] if method is None else SumMethod.parse("method", method, among=allowed)


def _simulate_squares(
    engine: Engine, n: int, k: Count, rng: np.random.Generator, rows: int
) -> Floats:
    scores = rng.standard_normal((rows, n))
    return fast_or_plain(engine, "order_threshold").order_sums_of_squares(scores, k).statistics


def _simulate_values(
    engine: Engine, n: int, k: Count, null: Any, rng: np.random.Generator, rows: int
) -> Floats:
    values = np.asarray(null.rvs(size=(rows, n), random_state=rng), np.float64)
    return fast_or_plain(engine, "order_threshold").order_sums(values, k, null).statistics
