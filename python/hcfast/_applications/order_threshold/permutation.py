"""Calibration by dealing the observations out to the groups again.

It assumes only that they are exchangeable under the null, and so that the groups have one
distribution. A group is tested against the largest effect of each permutation (Westfall and Young
1993).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .. import fast_or_plain
from ..._base.arguments import Floats
from ..._base.parallel import Simulation
from .sums import Count, GroupSummary
from ..._engine.protocol import Engine
from ..._null.monte_carlo import Simulated, SimulatedTest
from .layout import Layout, effect_sizes

# Discrete data give the same statistic in many ways, which must count as ties however they round.
TIE = 1e-9
# The variance within groups is found by subtraction, and is no more than rounding below this share.
LEAST_VARIANCE = 1e-14


class Permuted(NamedTuple):
    test: SimulatedTest
    # Adjusted for the number of groups.
    group_pvalues: Floats


def permuted(
    engine: Engine,
    layout: Layout,
    summary: GroupSummary,
    statistic: float,
    k: Count,
    simulation: Simulation,
) -> Permuted:
    # Sorting both makes the draws independent of the order of the data.
    values = np.sort(layout.values)
    values = values - values.mean()
    block = partial(_block, engine, values / values.std(), np.sort(layout.sizes), k)
    statistics, largest_effects = simulation.run(block, len(values)).T.copy()
    [effects] = effect_sizes(summary.means[None], np.array([summary.variance]), layout.sizes)
    return Permuted(
        Simulated(lambda: statistics).test(statistic - TIE * (1 + abs(statistic))),
        Simulated(lambda: largest_effects).sf(effects * (1 - TIE)),
    )


def _block(
    engine: Engine, values: Floats, sizes: Floats, k: Count, rng: np.random.Generator, rows: int
) -> Floats:
    """The statistic and the largest effect of each permutation of standardised values."""
    dealt = rng.permuted(np.broadcast_to(values, (rows, len(values))), axis=1)
    starts = (np.cumsum(sizes) - sizes).astype(np.intp)
    means = np.add.reduceat(dealt, starts, axis=1) / sizes
    within = (len(values) - (means**2 * sizes).sum(axis=1)) / (len(values) - len(sizes))
    variances = np.maximum(within, LEAST_VARIANCE)
    sums = fast_or_plain(engine, "order_threshold").order_sums_of_effects(means, variances, sizes, k)
    return np.column_stack([sums.statistics, effect_sizes(means, variances, sizes).max(axis=1)])
