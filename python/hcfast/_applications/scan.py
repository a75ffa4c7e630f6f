"""A scan of aligned sequences for short intervals in which a few of them shift."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from .._base.arguments import (
    Floats,
    Integers,
    choice,
    first_place,
    floats,
    integer,
    level,
    real,
    within,
    worker_count,
)
from .._base.parallel import Runner, Simulation
from .._base.sets import AxisSets
from .._base.statistics import Recipe
from .._engine.protocol import Calculation, Engine
from .._engine.selection import chosen_engine
from .._null.monte_carlo import Simulated

# A standardised value beyond this would overflow when it is summed and squared.
LARGEST = 1e100
# A sequence that is significant at this level, among all of them, is a carrier whatever its rank.
CARRIER_LEVEL = 0.05


@dataclass(frozen=True)
class ScanResult:
    """The intervals found, in order of position. They do not overlap.

    Attributes
    ----------
    start, stop : ndarray
        Each interval is ``data[:, start:stop]``.
    statistic : ndarray
    pvalue, log_pvalue : ndarray
        Adjusted for the whole scan.
    carriers : list of ndarray
        For each interval, the sequences that shift: those up to the maximising rank, and any
        that are significant by themselves; for ``"syz"``, those more likely shifted than not.
    threshold : float
        The statistic that an interval had to reach.
    method : str
    """

    __module__ = "hcfast"
    start: Integers
    stop: Integers
    statistic: Floats
    pvalue: Floats
    log_pvalue: Floats
    carriers: list[Integers]
    threshold: float
    method: str

    def to_dict(self) -> dict[str, Any]:
        """One row for each interval, as columns for ``pandas.DataFrame``."""
        names = ("start", "stop", "statistic", "pvalue", "log_pvalue", "carriers")
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class _Search:
    """A scan of any data of one shape. It can be sent to another process."""

    engine: Engine
    shape: tuple[int, int]
    combine: Recipe | float
    two_sided: bool
    max_length: int
    workers: int | None

    def moments(
        self, data: NDArray[Any], mean: Floats | None, sd: Floats | None
    ) -> tuple[Floats, Floats]:
        if mean is not None and sd is not None:
            return mean, sd
        centres, spreads = np.array(self.engine.robust_moments(data, mean, self.workers)).T
        if sd is None and not spreads.all():
            raise ValueError(
                f"data[{np.argmin(spreads)}] is constant over most of its length, so its spread "
                "cannot be estimated; drop that sequence, or pass sd"
            )
        return centres, spreads if sd is None else sd

    def run(
        self, data: NDArray[Any], moments: tuple[Floats, Floats], threshold: float | None
    ) -> Floats:
        settings = self.combine, self.two_sided, self.max_length, threshold, self.workers
        return np.reshape(self.engine.scan_intervals(data, moments, *settings), (-1, 3))

    def null_maxima(
        self, known_mean: bool, known_sd: bool, rng: np.random.Generator, rows: int
    ) -> Floats:
        """Whatever was estimated from the data is estimated again from each simulated set."""
        mean, sd = np.zeros(self.shape[0]), np.ones(self.shape[0])
        maxima = []
        for _ in range(rows):
            data = rng.standard_normal(self.shape, np.float32)
            moments = self.moments(data, mean if known_mean else None, sd if known_sd else None)
            maxima.append(self.run(data, moments, None)[0, 2])
        return np.array(maxima)

    def carriers(self, scores: Floats) -> Integers:
        scores = np.abs(scores) if self.two_sided else scores
        if isinstance(self.combine, Recipe):
            k = int(self.engine.maxima(AxisSets(scores, None, 0), self.combine).k[0])
            tails = ndtr(-scores) * (1 + self.two_sided)
            k = max(k, int(np.count_nonzero(tails * len(scores) <= CARRIER_LEVEL)))
            return np.sort(np.argsort(-scores, kind="stable")[:k])
        least = math.sqrt(2 * math.log(max(1 / self.combine - 1, 1)))
        return np.flatnonzero(scores > least)


def _sequences(data: ArrayLike) -> NDArray[Any]:
    """A contiguous matrix of finite values, copied only if it is not one already."""
    if np.ma.is_masked(data):
        data = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    array = np.asarray(data) if getattr(data, "dtype", None) == np.float32 else floats("data", data)
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"data has shape {array.shape}, but must have one row for each sequence")
    if not (np.isfinite(array.min()) and np.isfinite(array.max())):
        place, index = first_place("data", ~np.isfinite(array))
        raise ValueError(
            f"{place} is {array[index]}; fill it with its sequence's mean, or drop that position"
        )
    return np.require(array, requirements=("F" if array.flags.f_contiguous else "C", "A"))


def _each(name: str, value: ArrayLike | None, count: int, least: float) -> Floats | None:
    if value is None:
        return None
    array = within(name, value, least, LARGEST)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}, but data has {count} sequences")
    return np.full(count, array)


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

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(200, 1000))
    >>> data[:10, 500:505] += 2
    >>> found = scan(data, 10)
    >>> found.start.tolist(), found.stop.tolist()
    ([500], [505])
    """
    data, workers = _sequences(data), worker_count(workers)
    count, length = data.shape
    max_length, two_sided = integer("max_length", max_length), choice("sides", sides, (1, 2)) == 2
    if max_length > length:
        raise ValueError(
            f"max_length={max_length} must not exceed the length of a sequence, {length}"
        )
    mean, sd = _each("mean", mean, count, -LARGEST), _each("sd", sd, count, 1 / LARGEST)
    engine = chosen_engine()
    combine: Recipe | float
    logsf: Any
    isf: Any
    if choice("stat", stat, ("mbj", "bj", "hc", "mhc", "syz")) == "syz":
        from .mixture_tail import MixtureTail

        combine = real("p0", p0, 1e-12, 1)
        mixture = MixtureTail(count, combine, two_sided)
        logsf, isf = mixture.logsf, mixture.isf
    else:
        combine = Recipe.checked(stat, k0, k1, count, "abs_z" if two_sided else "z", "raise", 1)
        law = engine.law(combine.design(count), Calculation(), workers)
        logsf, isf = law.logsf, law.isf
    search = _Search(engine, (count, length), combine, two_sided, max_length, workers)
    moments = search.moments(data, mean, sd)
    if (
        max(data.max() - moments[0].min(), moments[0].max() - data.min())
        > LARGEST * moments[1].min()
    ):
        raise ValueError(
            f"data holds a value over {LARGEST:g} standard deviations from a mean; rescale it"
        )

    intervals = length * max_length - max_length * (max_length - 1) // 2
    if choice("method", method, ("bonferroni", "monte-carlo")) == "monte-carlo":
        block = partial(search.null_maxima, mean is not None, sd is not None)
        runner = Runner.checked(1, executor, progress)
        simulated = Simulated(
            partial(Simulation.checked(replicates, rng, runner).run, block, data.size)
        )
        logsf, isf, intervals = simulated.logsf, simulated.isf, 1
    if threshold is None:
        threshold = math.nextafter(isf(level("alpha", alpha) / intervals), math.inf)

    found = search.run(data, moments, real("threshold", threshold))
    starts, lengths = found[:, :2].T.astype(np.int64)
    statistics = found[:, 2].copy()
    log_pvalues = np.minimum(logsf(statistics) + math.log(intervals), 0)
    carriers = [
        search.carriers(
            (data[:, i : i + m].sum(1, np.float64) - m * moments[0]) / (math.sqrt(m) * moments[1])
        )
        for i, m in zip(starts, lengths, strict=True)
    ]
    return ScanResult(
        starts,
        starts + lengths,
        statistics,
        np.exp(log_pvalues),
        log_pvalues,
        carriers,
        threshold,
        method,
    )
