"""Tests that sum the k largest values (Kim and Akritas 2010), and their competitors.

With v_r the expected r-th largest of n standard exponentials and H the map from those to the null
distribution, the sum is close to linear in the exponential spacings. Its centre is Σ_{r≤k} H(v_r),
and its variance is Σ_{r≤n} (A_min(r,k)/r)², where A_m = Σ_{r≤m} H′(v_r).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._base.arguments import Floats, Integers, choice, integer, real, within, worker_count
from .._base.parallel import Block, Runner, Simulation
from .._base.results import GlobalTestResult
from .._engine.selection import chosen_engine
from .._null.monte_carlo import Simulated
from ..comparators import log_chi2_tail, simes

# A value whose square is still a double.
LARGEST = 1e150


@dataclass(frozen=True)
class ThresholdTestResult:
    """The result of a test that sums the largest values.

    Attributes
    ----------
    statistic : float
        ``(total - centre) / scale``.
    pvalue, log_pvalue : float
    total : float
        The sum of the `k` largest values.
    k, n : int
    centre, scale : float
    method : str
        Only ``"monte-carlo"`` holds its level exactly.
    pvalue_interval : (float, float) or None
        A 95% interval, if the p-value was simulated.
    """

    __module__ = "hcfast"
    statistic: float
    pvalue: float
    log_pvalue: float
    total: float
    k: int
    n: int
    centre: float
    scale: float
    method: str
    pvalue_interval: tuple[float, float] | None = None


class SquaredNormal:
    """Chi-square on one degree of freedom, by routes many times quicker than the general ones."""

    def sf(self, y: Floats) -> Any:
        return special.erfc(np.sqrt(y / 2))

    def isf(self, tail: Floats) -> Any:
        return special.ndtri(tail / 2) ** 2

    def pdf(self, y: Floats) -> Any:
        return np.exp(-y / 2) / np.sqrt(2 * math.pi * y)

    def rvs(self, size: tuple[int, int], random_state: np.random.Generator) -> Floats:
        return random_state.standard_normal(size) ** 2


def _estimated_k(median_p: Any, count: Any, n: int) -> Any:
    """Storey's number of false nulls from the `count` of p-values up to their median."""
    excess = (count - n * median_p - 1) / np.maximum(1 - median_p, 1 / n)
    return np.clip(np.maximum(excess, math.log(n) ** 1.5), 1, n).astype(np.int64)


@dataclass(frozen=True)
class OrderSum:
    """The standardised sum for rows of null law `null`. It can be sent to another process."""

    top_sums: Callable[[Floats, Integers, int | None], Floats]
    null: Any
    k: int | None
    # The degrees of freedom, for each value, of an estimated variance that divides them all.
    freedom: float = math.inf

    def __call__(self, rows: Floats) -> tuple[Floats, Integers, Floats, Floats]:
        """The total, k, centre and scale of each row."""
        n = rows.shape[1]
        counts = np.full(len(rows), self.k or 0)
        if self.k is None:
            middle = np.partition(rows, [(n - 1) // 2, n // 2], axis=1)[:, [(n - 1) // 2, n // 2]]
            counts = _estimated_k(
                self.null.sf(middle).mean(axis=1), (rows >= middle[:, 1:]).sum(axis=1), n
            )
        ranks = np.arange(1.0, counts.max() + 1)
        tails = np.exp(special.digamma(ranks) - special.digamma(n + 1))
        levels = self.null.isf(tails)
        slopes = np.cumsum(tails / self.null.pdf(levels))
        later = special.zeta(2, counts + 1) - special.zeta(2, n + 1)
        centres = np.cumsum(levels)[counts - 1]
        variances = np.cumsum((slopes / ranks) ** 2)[counts - 1] + slopes[counts - 1] ** 2 * later
        scales = np.sqrt(variances + 2 * centres**2 / (n * self.freedom))
        if not np.isfinite(centres + scales).all():
            raise ValueError(
                "null must have valid scalar parameters, "
                "and a density that is positive on its support"
            )
        return self.top_sums(rows, counts, 1), counts, centres, scales

    def block(
        self,
        draw: Callable[[np.random.Generator, int], Floats],
        rng: np.random.Generator,
        rows: int,
    ) -> Floats:
        totals, _, centres, scales = self(draw(rng, rows))
        return (totals - centres) / scales


def _vector(name: str, data: ArrayLike) -> Floats:
    values = within(name, data, -LARGEST, LARGEST)
    if values.ndim != 1 or len(values) < 2:
        raise ValueError(
            f"{name} has shape {values.shape}, but must be a vector of at least two values"
        )
    return values


def checked_k(k: int | None, n: int, least: int = 1) -> int | None:
    if k is not None and integer("k", k, least) > n:
        raise ValueError(f"k={k} must not exceed the number of values, {n}")
    return None if k is None else int(k)


def calibrated(
    parts: tuple[Any, Any, Any, Any],
    n: int,
    method: str,
    block: Block,
    replicates: int,
    rng: Any,
    runner: Runner,
) -> ThresholdTestResult:
    total, k, centre, scale = (np.asarray(part).item() for part in parts)
    statistic, interval = (total - centre) / scale, None
    if method == "monte-carlo":
        draw = partial(Simulation.checked(replicates, rng, runner).run, block, n)
        _, log_tail, interval = Simulated(draw).test(statistic)
    elif method == "normal":
        log_tail = float(special.log_ndtr(-statistic))
    elif centre > 0:
        log_tail = log_chi2_tail(2 * total * centre / scale**2, 2 * (centre / scale) ** 2)
    else:
        raise ValueError(
            f"method='chi2' needs a positive centre, not {centre:.4g}; "
            "use 'normal' or 'monte-carlo'"
        )
    return ThresholdTestResult(
        statistic, math.exp(log_tail), log_tail, total, k, n, centre, scale, method, interval
    )


def _draw_null(null: Any, n: int, rng: np.random.Generator, rows: int) -> Floats:
    return np.asarray(null.rvs(size=(rows, n), random_state=rng), np.float64)


def order_threshold_test(
    z: ArrayLike,
    k: int | None = None,
    *,
    method: str = "chi2",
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
    k : int, optional
        Best near the number of signals. By default Storey's estimate of that, and at least
        ``log(n)**1.5``.
    method : {"chi2", "normal", "monte-carlo"}
        A chi-square with the right mean and variance, the normal limit, or a simulation that
        repeats the choice of k. The first two are approximate, and too liberal far in the tail.
    null : frozen SciPy distribution, optional
        The null distribution of the values, which are then summed as they are, not squared.
    replicates, rng, executor, progress, workers
        As in `global_test`.

    Examples
    --------
    >>> result = order_threshold_test(np.random.default_rng(0).normal(size=500), k=22)
    >>> round(result.centre, 5), round(result.scale, 6)
    (126.82301, 11.533202)
    """
    values, method = _vector("z", z), choice("method", method, ("chi2", "normal", "monte-carlo"))
    if null is None:
        values, null = values**2, SquaredNormal()
    elif not all(hasattr(null, part) for part in ("pdf", "rvs", "sf", "isf")):
        raise TypeError(f"null={null!r} must be a frozen, continuous SciPy distribution")
    n = len(values)
    summed = OrderSum(chosen_engine().top_sums, null, checked_k(k, n))
    block = partial(summed.block, partial(_draw_null, null, n))
    runner = Runner.checked(worker_count(workers), executor, progress)
    return calibrated(summed(values[None]), n, method, block, replicates, rng, runner)


def _hard_block(
    n: int, cut: float, centre: float, scale: float, rng: np.random.Generator, rows: int
) -> Floats:
    squares = rng.standard_normal((rows, n)) ** 2
    return np.asarray((squares.sum(axis=1, where=squares > cut) - centre) / scale)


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
    squares, method = _vector("z", z) ** 2, choice("method", method, ("normal", "monte-carlo"))
    n = len(squares)
    cut = (
        2 * math.log(n / math.log(n) ** 2)
        if threshold is None
        else real("threshold", threshold, 1e-3, 500)
    )
    weight = n * math.sqrt(2 * cut / math.pi) * math.exp(-cut / 2)
    centre, scale = weight * (1 + 1 / cut), math.sqrt(weight * (cut + 3))
    parts = squares[squares > cut].sum(), np.count_nonzero(squares > cut), centre, scale
    runner = Runner.checked(worker_count(workers), executor, progress)
    return calibrated(
        parts, n, method, partial(_hard_block, n, cut, centre, scale), replicates, rng, runner
    )


def enhanced_simes_test(p: ArrayLike, k: int | None = None) -> GlobalTestResult:
    """Simes's test with its p-value multiplied by ``1 - k / n``, for k false nulls.

    By default k is estimated as in `order_threshold_test`. Under the global null the test is then
    slightly liberal, by the factor ``1 / (1 - k / n)``.
    """
    values = _vector("p", within("p", p, 0, 1))
    n, plain, median = len(values), simes(values), np.median(values)
    k = checked_k(k, n - 1, 0)
    if k is None:
        k = min(int(_estimated_k(median, np.count_nonzero(values <= median), n)), n - 1)
    log_tail = plain.log_pvalue + math.log1p(-k / n)
    return GlobalTestResult(
        plain.statistic, math.exp(log_tail), log_tail, plain.k, plain.threshold, n, "enhanced-simes"
    )
