"""A scan of aligned sequences for short intervals in which a few of them shift."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import level, real
from ..._base.parallel import Runner, Simulation
from ..._engine.selection import chosen_engine
from .arguments import check_standardised_range, checked_arguments
from .calibration import ScanMethod, bonferroni_tail, simulated_tail
from .moments import moments_of
from .result import ScanResult

__all__ = ["ScanResult", "scan"]


def scan(
    data: ArrayLike,
    max_length: int = 20,
    stat: str = "mbj",
    *,
    alpha: float = 0.05,
    threshold: float | None = None,
    k0: int = 1,
    k1: int | None = None,
    p0: float = 0.1,
    sides: int = 2,
    mean: ArrayLike | None = None,
    sd: ArrayLike | None = None,
    method: str = "bonferroni",
    replicates: int = 199,
    rng: Any = None,
    executor: Any = None,
    progress: bool = False,
    workers: int | None = None,
) -> ScanResult:
    """Finds short intervals in which a few of many aligned sequences shift their mean.

    Under the null, the values of each sequence are independent and normal.

    Parameters
    ----------
    data : array_like
        One row for each sequence.
    max_length : int
        The longest interval.
    stat : {"mbj", "bj", "hc", "mhc", "syz"}
        How the sequences' scores in an interval are combined. ``"syz"`` is the mixture statistic
        of Siegmund, Yakir and Zhang.
    alpha : float
        The chance of any false interval in the whole scan.
    threshold : float, optional
        A critical value to use in place of that of `alpha`.
    k0, k1 : int
        The ranks searched. ``"hc"`` needs a `k0` of about 4 to have any power.
    p0 : float
        For ``"syz"``, the expected share of carriers.
    sides : {2, 1}
        With 1, only upward shifts count.
    mean, sd : float or array_like, optional
        Of each sequence. By default its median, and its scaled median absolute deviation.
    method : {"bonferroni", "monte-carlo"}
        Bonferroni's bound takes `mean` and `sd` as known; simulation repeats their estimation.
    replicates, rng, executor, progress, workers
        As in `global_test`.

    Returns
    -------
    ScanResult

    References
    ----------
    J. Li and D. Siegmund (2015), Higher criticism: p-values and criticism, *Annals of Statistics*
    43, 1323-1350, section 4.2.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(200, 1000))
    >>> data[:10, 500:505] += 2
    >>> found = scan(data, 10)
    >>> found.start.tolist(), found.stop.tolist()
    ([500], [505])
    """
    engine = chosen_engine()
    arguments = checked_arguments(
        data,
        max_length=max_length,
        stat=stat,
        k0=k0,
        k1=k1,
        p0=p0,
        sides=sides,
        mean=mean,
        sd=sd,
        workers=workers,
    )
    data = arguments.data
    plan = arguments.plan
    scan_method = ScanMethod.parse("method", method, among=list(ScanMethod))
    if scan_method is ScanMethod.BONFERRONI:
        tail = bonferroni_tail(engine, arguments)
    else:
        # Each simulated scan has threads of its own, so they run one at a time.
        runner = Runner.checked(1, executor, progress)
        tail = simulated_tail(engine, arguments, Simulation.checked(replicates, rng, runner))

    moments = moments_of(engine, data, arguments.known, plan.workers)
    check_standardised_range(data, moments)
    if threshold is None:
        # A simulated p-value is at most alpha only strictly above its critical value.
        threshold = math.nextafter(tail.threshold(level("alpha", alpha)), math.inf)
    found = engine.scanning.detect(data, moments, plan, real("threshold", threshold))

    stops = found.starts + found.lengths
    log_pvalues = tail.log_tails(found.statistics)
    carriers = [
        engine.scanning.carriers(data[:, start:stop], moments, plan)
        for start, stop in zip(found.starts, stops, strict=True)
    ]
    return ScanResult(
        start=found.starts,
        stop=stops,
        statistic=found.statistics,
        pvalue=np.exp(log_pvalues),
        log_pvalue=log_pvalues,
        carriers=carriers,
        threshold=threshold,
        method=scan_method.value,
    )
