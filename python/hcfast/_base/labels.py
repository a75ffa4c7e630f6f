"""The labels that divide p-values into groups."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arguments import Integers
from .interrupts import wait_for
from .masks import has_masked, with_mask


class Labelling(NamedTuple):
    """Row i has the label ``labels[codes[i]]``, or none if its code is negative."""

    codes: Integers
    labels: NDArray[Any]


def plain_labels(groups: Any) -> Any:
    """A sequence, an array or a pandas object, in which a missing label is None or NaN."""
    if hasattr(groups, "to_pylist"):
        # An Arrow array holds wrappers, of which a null is one like any other.
        return groups.to_pylist()
    if isinstance(groups, list | tuple):
        if np.ma.core.MaskedConstant in set(map(type, groups)):
            return [None if label is np.ma.masked else label for label in groups]
        return groups
    groups = with_mask(groups)
    if has_masked(groups):
        return groups.tolist()
    if hasattr(groups, "__array__") and not hasattr(groups, "factorize"):
        return np.asarray(groups)
    return groups


def factorise_objects(groups: Any) -> Labelling:
    """Codes for labels of any hashable type, in order of first appearance."""
    try:
        numbers = {label: code for code, label in enumerate(dict.fromkeys(groups))}
    except TypeError as error:
        raise TypeError(f"groups must hold hashable labels: {error}") from None
    # An array makes a new NaN object at each visit, which is then not found in the dictionary.
    codes = np.fromiter((numbers.get(label, -1) for label in groups), np.int64, len(groups))
    types = set(map(type, numbers))
    if len(types) == 1 and issubclass(types.pop(), int | float | np.generic):
        return Labelling(codes, np.array(list(numbers)))
    return Labelling(codes, np.fromiter(numbers, object, len(numbers)))


def is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True


def label_order(labels: NDArray[Any]) -> NDArray[np.intp]:
    """The order that sorts the labels, or their own order if they cannot be compared."""
    try:
        return wait_for(lambda: np.argsort(labels, kind="stable"), len(labels))
    except TypeError:
        return np.arange(len(labels))
