"""P-values and critical values from simulated statistics, with their confidence intervals."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._base.arguments import Floats, integer

# Eight bytes a replicate.
MAX_REPLICATES = 10**9


def replicate_count(replicates: int) -> int:
    return integer("replicates", replicates, most=MAX_REPLICATES)


class Simulated:
    """The law of a sample of B statistics, which is drawn when it is first needed."""

    def __init__(self, draw: Callable[[], Floats]) -> None:
        self._draw = draw

    @cached_property
    def sample(self) -> Floats:
        draws = self._draw()
        draws.sort()
        return draws

    def _reached(self, thresholds: Floats) -> Floats:
        return np.asarray(len(self.sample) - np.searchsorted(self.sample, thresholds), np.float64)

    def _order_statistic(self, ranks: Floats) -> Floats:
        """Ranks count from 1. Those beyond the sample give an infinity."""
        inside = np.clip(ranks, 1, len(self.sample))
        found = self.sample[inside.astype(np.int64) - 1]
        return np.where(ranks == inside, found, np.copysign(np.inf, ranks - inside))

    def at(self, name: str, argument: float) -> float:
        return float(self.over(name, np.array([argument]))[0])

    def over(self, name: str, arguments: Floats) -> Floats:
        """`sf` is (r + 1)/(B + 1), and is at most alpha exactly above `isf(alpha)`."""
        total = len(self.sample) + 1
        if name in ("isf", "ppf"):
            alphas = arguments if name == "isf" else 1 - arguments
            allowed = np.floor(alphas * total * (1 + 1e-12))
            if ((allowed == 0) & (alphas > 0)).any():
                least = alphas[alphas > 0].min()
                raise ValueError(
                    f"an upper tail of {least:g} is beyond replicates={total - 1}; "
                    f"pass at least {math.ceil(1 / least) - 1}, or use method='exact'"
                )
            return self._order_statistic(total - allowed)
        tails = (self._reached(arguments) + 1) / total
        return tails if name == "sf" else np.log(tails) if name == "logsf" else 1 - tails

    def tail_interval(self, thresholds: Floats, confidence: float) -> Floats:
        """Clopper and Pearson's interval for P(T >= threshold)."""
        from scipy.special import betaincinv

        hits, miss = self._reached(thresholds), (1 - confidence) / 2
        rest = len(self.sample) - hits
        low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), rest + 1, miss), 0.0)
        high = np.where(rest > 0, betaincinv(hits + 1, np.maximum(rest, 1), 1 - miss), 1.0)
        return np.array([low, high])

    def quantile_interval(self, alphas: Floats, confidence: float) -> Floats:
        """The two order statistics that enclose the quantile with at least this confidence."""
        from scipy.stats import binom

        low, high = binom.interval(confidence, len(self.sample), 1 - alphas)
        return np.array([self._order_statistic(low), self._order_statistic(high + 1)])

    def test(self, statistic: float) -> tuple[float, float, tuple[float, float]]:
        """The p-value of a statistic, its log, and its 95% interval."""
        low, high = self.tail_interval(np.array(statistic), 0.95).tolist()
        return self.at("sf", statistic), self.at("logsf", statistic), (low, high)
