"""Checks of the arguments of thresholded higher criticism, which decide its kind of null."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import Floats, choice, integer, real, within
from ..._base.distributions import continuous
from .peak import Levels

# The difference of two such values is still a double.
LARGEST = 1e300
# The tail that has this variance, among any number of components, is still a normal double.
LEAST_VARIANCE = 1e-200


@dataclass(frozen=True)
class CommonNull:
    """One frozen SciPy distribution for every component."""

    distribution: Any


@dataclass(frozen=True)
class SeparateNulls:
    """A frozen SciPy distribution with parameters for each component."""

    distribution: Any


@dataclass(frozen=True)
class PooledNulls:
    """The null vectors' differences from their mean, and how far to pool them on either side."""

    residuals: Floats
    window: int


@dataclass(frozen=True)
class ThresholdedArguments:
    # Each component less its null mean.
    differences: Floats
    null: CommonNull | SeparateNulls | PooledNulls
    levels: Levels


def checked_arguments(
    z: ArrayLike,
    thresholds: tuple[float, float],
    *,
    mean: ArrayLike | None,
    reference: ArrayLike | None,
    null: Any,
    window: int | None,
    sides: int,
    min_variance: float,
) -> ThresholdedArguments:
    z = within("z", z, -LARGEST, LARGEST)
    two_sided = choice("sides", sides, (1, 2)) == 2
    if z.ndim != 1 or z.size == 0:
        raise ValueError(f"z has shape {z.shape}, but must hold one value for each component")
    n = len(z)
    lower, upper = threshold_range(thresholds)
    levels = Levels(
        lower=max(lower, 0.0) if two_sided else lower,
        upper=upper,
        least_variance=real("min_variance", min_variance, LEAST_VARIANCE),
        two_sided=two_sided,
    )

    if reference is None:
        vectors = np.empty((0, n))
        centre = within("mean", 0.0 if mean is None else mean, -LARGEST, LARGEST)
        if centre.shape not in ((), (n,)):
            raise ValueError(f"mean has shape {centre.shape}, but z has {n} components")
        centre_variance = 0.0
    else:
        vectors = within("reference", reference, -LARGEST, LARGEST)
        if mean is not None or vectors.shape[1:] != (n,) or len(vectors) == 0:
            raise ValueError(
                f"reference has shape {vectors.shape}; it needs {n} columns, as z has, "
                "and no mean beside it"
            )
        centre = vectors.mean(axis=0)
        centre_variance = 1 / len(vectors)

    if window is not None:
        if len(vectors) < 2 or null is not None:
            raise ValueError(
                "window pools the residuals of at least two reference rows, and takes no null"
            )
        pooled = PooledNulls(vectors - centre, integer("window", window, 0))
        return ThresholdedArguments(z - centre, pooled, levels)
    if null is None:
        from scipy import stats

        null = stats.norm(scale=math.sqrt(1 + centre_variance))
    return ThresholdedArguments(z - centre, _known_null(null, n), levels)


def threshold_range(thresholds: Any) -> tuple[float, float]:
    if np.shape(thresholds) != (2,):
        raise ValueError(f"thresholds={thresholds!r} must be a pair (lower, upper)")
    lower, upper = (real("thresholds", bound) for bound in thresholds)
    if not lower < upper:
        raise ValueError(f"thresholds={thresholds!r} must have its lower end below its upper")
    return lower, upper


def _known_null(null: Any, n: int) -> CommonNull | SeparateNulls:
    null = continuous("null", null)
    # Any one tail shows the shape of the parameters, and whether they are valid.
    tails = np.asarray(null.sf(0.0))
    if tails.shape not in ((), (n,)) or np.isnan(tails).any():
        raise ValueError(
            f"null needs valid parameters: scalars, or one for each of the {n} components"
        )
    return SeparateNulls(null) if tails.ndim else CommonNull(null)
