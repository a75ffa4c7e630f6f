"""Sets that are listed by their members, and so may overlap."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arguments import Integers
from .errors import SetError
from .labels import factorise_objects
from .scales import NanPolicy, Scale, check_values
from .sets import AxisSets, Members, Sets


@dataclass
class ListedSets(Sets):
    """Sets of the values of a vector. A result has them in the order in which they were given."""

    positions: list[Integers]
    labels: NDArray[Any]

    @classmethod
    def of(cls, whole: AxisSets, sets: Mapping[Any, Any]) -> "ListedSets":
        values = whole.values
        if values.ndim != 1:
            raise ValueError(f"sets needs p in one dimension, but p has shape {values.shape}")
        if not hasattr(sets, "items"):
            raise TypeError(
                f"sets is a {type(sets).__name__}, but must map each label to its indices; "
                "for a list, pass dict(enumerate(sets))"
            )
        listed = dict(sets.items())
        if not listed:
            raise ValueError("sets is empty: give at least one label, with its indices")
        positions = [_positions(label, indices, len(values)) for label, indices in listed.items()]
        return cls(values, whole.masked, positions, factorise_objects(list(listed)).labels)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.labels),)

    def __iter__(self) -> Iterator[Members]:
        for listed in self.positions:
            positions = listed if self.masked is None else listed[~self.masked[listed]]
            yield Members(self.values[positions], positions)

    def error(self, index: int, reason: str) -> SetError:
        label = self.labels.item(index)
        return SetError(reason, index, label, f" (in the set {label!r})")

    def result_labels(self) -> NDArray[Any]:
        return self.labels

    def check(self, scale: Scale, nan_policy: NanPolicy) -> None:
        """Values that are in no set may be anything."""
        unused = np.ones(len(self.values), bool)
        for members in self:
            unused[members.positions] = False
        check_values(self.values, scale, nan_policy, unused)


def _positions(label: Any, indices: Any, length: int) -> Integers:
    """From what would index a NumPy vector: integers, a mask or a slice. A set will also do."""
    name = f"sets[{label!r}]"
    if isinstance(indices, slice):
        return np.arange(*indices.indices(length))
    array = np.asarray(sorted(indices) if isinstance(indices, set | frozenset) else indices)
    if array.dtype == bool and array.shape == (length,):
        return np.flatnonzero(array)
    if array.ndim != 1 or (array.dtype.kind not in "iu" and array.size):
        raise TypeError(
            f"{name} must hold the positions of its p-values, as whole numbers from 0, or be a "
            f"mask of length {length}; pandas turns names into positions with Index.get_indexer"
        )
    # A negative position is more often a failed look-up than a count from the end.
    if (outside := array[(array < 0) | (array >= length)]).size:
        raise ValueError(f"{name} holds {outside[0]}, but p has the positions 0 to {length - 1}")
    ordered = np.sort(array)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise ValueError(f"{name} holds {repeated[0]} twice; list each test of a set once")
    return array.astype(np.int64)
