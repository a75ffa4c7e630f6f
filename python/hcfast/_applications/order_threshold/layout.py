"""The observations of a one-way layout, and the effects of its groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import fast_or_plain
from ..._base.arguments import Floats, Integers, within
from ..._base.sets import AxisSets, GroupedSets
from .sums import GroupSummary
from ..._engine.protocol import Engine
from .arguments import LARGEST

# A spread below this share of the largest mean is no more than the rounding of the means.
ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Layout:
    """The observations, the group of each, and the label and the size of each group."""

    values: Floats
    codes: Integers
    labels: NDArray[Any]
    sizes: Floats

    @classmethod
    def checked(cls, engine: Engine, x: ArrayLike, groups: ArrayLike | None) -> "Layout":
        values = within("x", x, -LARGEST, LARGEST)
        if values.ndim != (2 if groups is None else 1):
            raise ValueError(
                f"x has shape {values.shape}; pass one row for each group, or a vector with groups"
            )
        if groups is None:
            groups = np.repeat(np.arange(len(values)), values.shape[1])
        sets = GroupedSets.of(AxisSets.of(values, None), groups, engine.factorise)
        sizes = np.bincount(sets.codes).astype(np.float64)
        if not 2 <= len(sizes) < values.size:
            raise ValueError(
                f"x has {values.size} observations in {len(sizes)} groups; it needs two groups, "
                "and a repeated observation"
            )
        return cls(sets.values, sets.codes, sets.labels, sizes)

    @property
    def freedom(self) -> int:
        """That of the variance within the groups."""
        return len(self.values) - len(self.sizes)

    def summary(self, engine: Engine) -> GroupSummary:
        summary = fast_or_plain(engine, "order_threshold").summarise_groups(self.values, self.codes)
        if summary.variance <= (ROUNDING * np.abs(summary.means).max()) ** 2:
            raise ValueError(
                "x is constant within every group, so there is no variance to test against"
            )
        return summary

    def contrasts(self, means: Floats) -> Floats:
        """Each observation less the mean of the earlier ones of its group, scaled (Helmert).

        Unlike residuals, these are independent if the errors are normal.
        """
        order = np.argsort(self.codes, kind="stable")
        residuals = (self.values - means[self.codes])[order]
        starts = np.repeat(np.cumsum(self.sizes) - self.sizes, self.sizes.astype(np.int64))
        earlier = np.arange(len(residuals)) - starts
        # Each group's residuals add up to 0, so one running sum serves them all.
        sums = np.cumsum(residuals) - residuals
        residuals, sums, earlier = (part[earlier > 0] for part in (residuals, sums, earlier))
        return np.asarray((residuals - sums / earlier) * np.sqrt(earlier / (earlier + 1)))


def effect_sizes(means: Floats, variances: Floats, sizes: Floats) -> Floats:
    """|t| of each group against all the others, for each row of means with its variance."""
    total = sizes.sum()
    effects = means - (means @ sizes / total)[:, None]
    return np.asarray(np.abs(effects) / np.sqrt(np.outer(variances, 1 / sizes - 1 / total)))


def group_pvalues(layout: Layout, summary: GroupSummary) -> Floats:
    """Two-sided, for normal errors, and not adjusted."""
    from scipy.special import stdtr

    [t] = effect_sizes(summary.means[None], np.array([summary.variance]), layout.sizes)
    return np.asarray(2 * stdtr(layout.freedom, -t))
