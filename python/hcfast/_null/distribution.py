"""The frozen distribution that `null_distribution` returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats, choice, integer, level, real, within
from .._base.parallel import Runner, new_seed
from .._base.statistics import Stat
from .monte_carlo import MAX_REPLICATES, Simulated, replicate_count
from .sampler import Sampler

if TYPE_CHECKING:
    from .._core import Null
    from ..models import Model

# The search for an effect doubles it from this shift, or this expected number of signals.
LEAST_EFFECT = 0.25
GREATEST_SHIFT = 1e4
# Exact power holds about 80 bytes a rank.
MAX_POWER_RANKS = 10**8
# SciPy is given this many levels at a time, so that Ctrl-C is heard and its temporaries are small.
POWER_CHUNK = 2**15
# Boundaries at many thresholds may hold as many levels in all as a single one.
MAX_LEVELS = 5 * 10**8


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The distribution of a statistic T under the null. Made by `null_distribution`.

    It is frozen, can be pickled, and is safe to share between threads. Each function of a
    threshold or a probability takes a number or an array, and returns the same.
    """

    __module__ = "hcfast"
    stat: Stat
    n: int
    k0: int
    k1: int
    method: str
    _solver: "Null" = field(repr=False)
    _law: "Null | Simulated" = field(repr=False)
    _sampler: Sampler = field(repr=False)
    # A pickle holds the public call that made the object, and nothing of how it works.
    _call: tuple[str, dict[str, Any]] = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        package, options = self._call
        return partial(import_module(package).null_distribution, **options), (self.stat, self.n)

    def _evaluate(self, name: str, label: str, x: ArrayLike, least: float, most: float) -> Any:
        if isinstance(x, float) and least <= x <= most:
            return self._law.at(name, x)
        array = within(label, x, least, most)
        values = self._law.over(name, np.ascontiguousarray(array).ravel()).reshape(array.shape)
        return values if array.ndim else float(values)

    def sf(self, b: ArrayLike) -> Any:
        """P(T >= b): the p-value of the statistic b."""
        return self._evaluate("sf", "b", b, -math.inf, math.inf)

    def logsf(self, b: ArrayLike) -> Any:
        """The natural logarithm of `sf`, accurate however small that is."""
        return self._evaluate("logsf", "b", b, -math.inf, math.inf)

    def cdf(self, b: ArrayLike) -> Any:
        """P(T < b), which is ``1 - sf(b)`` but keeps its digits when it is small."""
        return self._evaluate("cdf", "b", b, -math.inf, math.inf)

    def isf(self, alpha: ArrayLike) -> Any:
        """The critical value b with ``sf(b) = alpha``; where `sf` jumps past alpha, that place."""
        return self._evaluate("isf", "alpha", alpha, 0.0, 1.0)

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        return self._evaluate("ppf", "q", q, 0.0, 1.0)

    def boundary(self, b: ArrayLike, *, log: bool = False) -> Floats:
        """The levels c_k, for k from k0 to k1: T >= b exactly when some p_(k) <= c_k.

        For ``"mhc"`` that p-value must also be at least 1/n. With ``log=True`` the levels are
        given as logarithms, which do not underflow. The ranks form the last axis.
        """
        array = within("b", b)
        if array.ndim == 0:
            return self._solver.boundary(float(array), bool(log))
        count = self.k1 - self.k0 + 1
        if array.size * count > MAX_LEVELS:
            raise ValueError(
                f"{array.size} boundaries of {count} ranks are past the limit of {MAX_LEVELS:,} "
                "levels; pass fewer values of b, or a smaller k1"
            )
        rows = np.empty((array.size, count))
        for row, threshold in zip(rows, array.flat, strict=True):
            row[:] = self._solver.boundary(threshold, bool(log))
        return rows.reshape((*array.shape, count))

    def _interval(self, name: str, x: Floats, confidence: float) -> tuple[Any, Any]:
        if not isinstance(self._law, Simulated):
            raise ValueError(
                f"method={self.method!r} has no sampling error; intervals need 'monte-carlo'"
            )
        low, high = getattr(self._law, name)(x, level("confidence", confidence))
        return (low, high) if x.ndim else (float(low), float(high))

    def sf_interval(self, b: ArrayLike, confidence: float = 0.95) -> tuple[Any, Any]:
        """For a simulated distribution, a Clopper-Pearson interval for the exact `sf`."""
        return self._interval("tail_interval", within("b", b), confidence)

    def isf_interval(self, alpha: ArrayLike, confidence: float = 0.95) -> tuple[Any, Any]:
        """For a simulated distribution, two order statistics that enclose the exact `isf`."""
        return self._interval("quantile_interval", within("alpha", alpha, 0, 1), confidence)

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Any = None,
        *,
        executor: Any = None,
        progress: bool = False,
    ) -> Any:
        """Random statistics, from the exact null distribution whatever the method.

        Parameters
        ----------
        size : int or tuple of int, optional
        rng : int or numpy.random.Generator, optional
            The same seed gives the same bits for any `workers` and any executor.
        executor : concurrent.futures.Executor, optional
            Where to run; by default on local threads.
        progress : bool
            Show a progress bar.
        """
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(integer("size", length, 0) for length in lengths)
        total = integer("size", math.prod(shape), 0, MAX_REPLICATES)
        runner = Runner.checked(self._sampler.recipe.workers, executor, progress)
        draws = self._sampler.null(total, new_seed(rng), runner).reshape(shape)
        return draws if shape else float(draws)

    def _critical(self, model: "Model", alpha: float, threshold: float | None) -> float:
        if not hasattr(model, "pvalue_cdf"):
            raise TypeError(f"model={model!r} must be one of hcfast.models")
        if self._sampler.correlation is not None:
            raise ValueError(
                "power needs independent tests; make the distribution without correlation"
            )
        if threshold is not None:
            return real("threshold", threshold)
        # Just above the quantile, so that an atom there is not rejected.
        return math.nextafter(self.isf(level("alpha", alpha)), math.inf)

    def _power_at(self, threshold: float) -> "Callable[[Model], float]":
        if (count := self.k1 - self.k0 + 1) > MAX_POWER_RANKS:
            raise ValueError(
                f"exact power over {count} ranks is past the limit of {MAX_POWER_RANKS:,}; "
                "pass a smaller k1"
            )
        levels, cutoff = self.boundary(threshold), self._solver.cutoff

        def power_of(model: "Model") -> float:
            carried = np.empty(count)
            for i in range(0, count, POWER_CHUNK):
                carried[i : i + POWER_CHUNK] = model.pvalue_cdf(levels[i : i + POWER_CHUNK])
            return self._solver.crossing(carried, model.pvalue_cdf(cutoff))

        return power_of

    def power(
        self,
        model: "Model",
        alpha: float = 0.05,
        *,
        threshold: float | None = None,
        method: str = "exact",
        fixed_count: bool = False,
        replicates: int = 10_000,
        rng: Any = None,
        executor: Any = None,
        progress: bool = False,
    ) -> float:
        """The probability that the test of level `alpha` rejects when the data follow `model`.

        Parameters
        ----------
        model : hcfast.models.Model
        alpha : float
        threshold : float, optional
            A critical value to use in place of ``isf(alpha)``.
        method : {"exact", "monte-carlo"}
            Simulation also serves random shifts, and ``fixed_count``.
        fixed_count : bool
            Give each sample ``round(n * fraction)`` signals, rather than a binomial number.
        replicates, rng, executor, progress
            For simulation; see `rvs`.
        """
        critical = self._critical(model, alpha, threshold)
        if choice("method", method, ("exact", "monte-carlo")) == "exact":
            if fixed_count:
                raise ValueError("fixed_count=True needs method='monte-carlo'")
            return self._power_at(critical)(model)
        runner = Runner.checked(self._sampler.recipe.workers, executor, progress)
        size, seed = replicate_count(replicates), new_seed(rng)
        return float(
            np.mean(self._sampler.alternative(model, fixed_count, size, seed, runner) >= critical)
        )

    def smallest_effect(
        self, model: "Model", parameter: str = "shift", *, power: float = 0.8, alpha: float = 0.05
    ) -> float:
        """The least ``"shift"`` or ``"fraction"`` at which the exact power reaches `power`.

        The model's own value of that parameter is ignored, and its others are kept.
        """
        from scipy.optimize import brentq

        power_of, wanted = self._power_at(self._critical(model, alpha, None)), level("power", power)
        if not hasattr(model, choice("parameter", parameter, ("shift", "fraction"))):
            raise ValueError(f"parameter={parameter!r} is not one that {type(model).__name__} has")

        def shortfall(value: float) -> float:
            changes: dict[str, Any] = {parameter: value}
            return wanted - power_of(replace(model, **changes))

        # Power need not rise for ever ("mhc" ignores very small p-values), so search from below.
        limit = GREATEST_SHIFT if parameter == "shift" else 1.0
        low, high = 0.0, LEAST_EFFECT / (1 if parameter == "shift" else self.n)
        if shortfall(low) <= 0:
            return low
        while (missing := shortfall(high)) > 0:
            if high == limit:
                raise ValueError(
                    f"no {parameter} reaches power={power}: at {limit:g} the power is "
                    f"{wanted - missing:.4g}; raise the model's other parameter, n or alpha"
                )
            low, high = high, min(2 * high, limit)
        return float(brentq(shortfall, low, high, xtol=1e-300, rtol=1e-9))
