"""Masks in places where `numpy.asarray` would drop them without a word."""

from typing import Any

import numpy as np

# What may be, or may hold, a masked array. The constant `numpy.ma.masked` is an array too.
_MAY_HOLD_MASKS = (np.ndarray, list, tuple)


def with_mask(data: Any) -> Any:
    """A masked array if any entry of the data is masked, and else the data.

    The entry may be inside lists, or in a Dask array, which is computed.
    """
    if type(data) is np.ndarray:
        return data
    if _is_lazy(type(data)):
        return data.compute()
    if not isinstance(data, list | tuple):
        return data
    kinds = set(map(type, data))
    if not any(issubclass(kind, _MAY_HOLD_MASKS) or _is_lazy(kind) for kind in kinds):
        return data
    items = [with_mask(item) for item in data]
    if not any(map(has_masked, items)) or len(set(map(np.shape, items))) > 1:
        # Rows of unequal length are refused later, with the name of the argument.
        return items
    return np.ma.stack(items)


def has_masked(data: Any) -> bool:
    """Whether the data are a masked array with a masked entry."""
    # Plain data are ruled out first, because `numpy.ma` is slow to import.
    is_subclass = isinstance(data, np.ndarray) and type(data) is not np.ndarray
    return is_subclass and bool(np.ma.is_masked(data))


def masked_as_nan(data: Any) -> Any:
    """The data with NaN for each masked entry, for callers that cannot leave any out."""
    data = with_mask(data)
    if not has_masked(data):
        return data
    if data.dtype.kind not in "fiu":
        data = data.astype(object)
    return np.where(data.mask, np.nan, data.data)


def _is_lazy(kind: type) -> bool:
    return hasattr(kind, "__dask_graph__") and hasattr(kind, "compute")
