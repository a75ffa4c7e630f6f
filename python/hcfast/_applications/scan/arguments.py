"""Checks of the data of a scan, and of what is looked for in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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
from ..._base.scales import NanPolicy, score_scale
from ..._base.statistics import Design, Named
from .plan import Mixture, Moments, Ranked, ScanPlan, Sequences

# A standardised value beyond this would overflow when it is summed and squared.
LARGEST = 1e100
# The native scan multiplies eight factors of at least p0 before it takes a logarithm, and this
# keeps their product far from underflow.
LEAST_P0 = 1e-12
# Of fewer sequences, the median at a position is mostly the noise of one of them.
LEAST_TO_SHARE = 5


@dataclass(frozen=True)
class KnownMoments:
    """The means and the standard deviations that the caller gave, if any."""

    means: Floats | None
    spreads: Floats | None


@dataclass(frozen=True)
class ScanArguments:
    data: Sequences
    known: KnownMoments
    # One for each value of p0, and otherwise one.
    plans: list[ScanPlan]
    normal_scores: bool
    remove_shared: bool


def checked_arguments(
    data: ArrayLike,
    *,
    max_length: int,
    stat: str,
    k0: int,
    k1: int | None,
    p0: float | Sequence[float],
    sides: int,
    mean: ArrayLike | None,
    sd: ArrayLike | None,
    nan_policy: str,
    normal_scores: bool,
    remove_shared: bool,
    workers: int | None,
) -> ScanArguments:
    policy = NanPolicy.parse("nan_policy", nan_policy, (NanPolicy.RAISE, NanPolicy.OMIT))
    sequences, has_gaps = _sequences(data, policy)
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
    if normal_scores and not (mean is None and sd is None):
        raise ValueError("normal_scores=True standardises by ranks; leave out mean and sd")
    if remove_shared and count < LEAST_TO_SHARE:
        raise ValueError(f"remove_shared=True needs {LEAST_TO_SHARE} sequences, not {count}")
    combinations: Sequence[Mixture | Ranked]
    if choice("stat", stat, ("mbj", "bj", "hc", "mhc", "syz")) == "syz":
        combinations = [Mixture(real("p0", one, LEAST_P0, 1)) for one in one_or_more("p0", p0)]
    else:
        design = Design(Named(stat), count, integer("k0", k0), optional_integer("k1", k1))
        combinations = [Ranked(design.recipe(score_scale(two_sided)))]
    plans = [ScanPlan(one, two_sided, max_length, workers, has_gaps) for one in combinations]
    return ScanArguments(sequences, known, plans, bool(normal_scores), bool(remove_shared))


def one_or_more(name: str, given: Any) -> list[Any]:
    values = list(given) if np.ndim(given) else [given]
    if not values:
        raise ValueError(f"{name} is empty")
    return values


def check_standardised_range(data: Sequences, moments: Moments) -> None:
    farthest = max(np.nanmax(data) - moments.means.min(), moments.means.max() - np.nanmin(data))
    if farthest > LARGEST * moments.spreads.min():
        raise ValueError(
            f"data holds a value over {LARGEST:g} standard deviations from a mean; rescale it"
        )


def _sequences(data: ArrayLike, nan_policy: NanPolicy) -> tuple[Sequences, bool]:
    """A contiguous matrix, copied only if it is not one already, and whether it holds NaN."""
    data = masked_as_nan(data)
    array = np.asarray(data) if getattr(data, "dtype", None) == np.float32 else floats("data", data)
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"data has shape {array.shape}, but must have one row for each sequence")
    has_gaps = not (np.isfinite(array.min()) and np.isfinite(array.max()))
    if has_gaps:
        _check_gaps(array, nan_policy)
    return np.require(array, requirements=("F" if array.flags.f_contiguous else "C", "A")), has_gaps


def _check_gaps(array: Sequences, nan_policy: NanPolicy) -> None:
    faulty = np.isinf(array) if nan_policy is NanPolicy.OMIT else ~np.isfinite(array)
    if faulty.any():
        place, index = first_place("data", faulty)
        raise ValueError(
            f"{place} is {array[index]}; to leave missing values out, make them NaN and pass "
            "nan_policy='omit'"
        )
    if (is_empty := np.isnan(array).all(axis=1)).any():
        raise ValueError(f"data[{np.argmax(is_empty)}] has no values; drop that sequence")


def _one_each(name: str, value: ArrayLike | None, count: int, least: float) -> Floats | None:
    if value is None:
        return None
    array = within(name, value, least, LARGEST)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}, but data has {count} sequences")
    return np.full(count, array)
