"""Checks of the data of a scan, and of what is looked for in them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import (
    Floats,
    choice,
    first_place,
    floats,
    integer,
    optional_integer,
    real,
    within,
    worker_count,
)
from ..._base.masks import masked_as_nan
from ..._base.scales import score_scale
from ..._base.statistics import Design, Named
from ..._engine.applications.scan import Mixture, Moments, Ranked, ScanPlan, Sequences

# A standardised value beyond this would overflow when it is summed and squared.
LARGEST = 1e100
# The native scan multiplies eight factors of at least p0 before it takes a logarithm, and this
# keeps their product far from underflow.
LEAST_P0 = 1e-12


@dataclass(frozen=True)
class KnownMoments:
    """The means and the standard deviations that the caller gave, if any."""

    means: Floats | None
    spreads: Floats | None


@dataclass(frozen=True)
class ScanArguments:
    data: Sequences
    known: KnownMoments
    plan: ScanPlan


def checked_arguments(
    data: ArrayLike,
    *,
    max_length: int,
    stat: str,
    k0: int,
    k1: int | None,
    p0: float,
    sides: int,
    mean: ArrayLike | None,
    sd: ArrayLike | None,
    workers: int | None,
) -> ScanArguments:
    sequences = _sequences(data)
    count, length = sequences.shape
    workers = worker_count(workers)
    max_length = integer("max_length", max_length)
    two_sided = choice("sides", sides, (1, 2)) == 2
    if max_length > length:
        raise ValueError(
            f"max_length={max_length} must not exceed the length of a sequence, {length}"
        )
    known = KnownMoments(
        means=_one_each("mean", mean, count, least=-LARGEST),
        spreads=_one_each("sd", sd, count, least=1 / LARGEST),
    )
    combination: Mixture | Ranked
    if choice("stat", stat, ("mbj", "bj", "hc", "mhc", "syz")) == "syz":
        combination = Mixture(real("p0", p0, LEAST_P0, 1))
    else:
        design = Design(Named(stat), count, integer("k0", k0), optional_integer("k1", k1))
        combination = Ranked(design.recipe(score_scale(two_sided)))
    return ScanArguments(sequences, known, ScanPlan(combination, two_sided, max_length, workers))


def check_standardised_range(data: Sequences, moments: Moments) -> None:
    farthest = max(data.max() - moments.means.min(), moments.means.max() - data.min())
    if farthest > LARGEST * moments.spreads.min():
        raise ValueError(
            f"data holds a value over {LARGEST:g} standard deviations from a mean; rescale it"
        )


def _sequences(data: ArrayLike) -> Sequences:
    """A contiguous matrix of finite values, copied only if it is not one already."""
    data = masked_as_nan(data)
    array = np.asarray(data) if getattr(data, "dtype", None) == np.float32 else floats("data", data)
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"data has shape {array.shape}, but must have one row for each sequence")
    if not (np.isfinite(array.min()) and np.isfinite(array.max())):
        place, index = first_place("data", ~np.isfinite(array))
        raise ValueError(
            f"{place} is {array[index]}; fill it with its sequence's mean, or drop that position"
        )
    return np.require(array, requirements=("F" if array.flags.f_contiguous else "C", "A"))


def _one_each(name: str, value: ArrayLike | None, count: int, least: float) -> Floats | None:
    if value is None:
        return None
    array = within(name, value, least, LARGEST)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}, but data has {count} sequences")
    return np.full(count, array)
