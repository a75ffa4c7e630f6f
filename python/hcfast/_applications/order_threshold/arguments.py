"""Checks that the tests of order thresholding share."""

from numpy.typing import ArrayLike

from ..._base.arguments import Floats, integer, within
from .sums import Count, Estimated

# A value whose square is still a double.
LARGEST = 1e150


def vector(name: str, data: ArrayLike) -> Floats:
    values = within(name, data, -LARGEST, LARGEST)
    if values.ndim != 1 or len(values) < 2:
        raise ValueError(
            f"{name} has shape {values.shape}, but must be a vector of at least two values"
        )
    return values


def checked_k(k: int | None, n: int, least: int = 1) -> Count:
    if k is None:
        return Estimated.BY_STOREY
    if integer("k", k, least) > n:
        raise ValueError(f"k={k} must not exceed the number of values, {n}")
    return int(k)
