"""How the data of one call divide into sets, and how the sets' results are put together."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arguments import Floats, Integers, first_place, floats, integer
from .results import GlobalTestResult
from .scales import check_values

# The columns of a table that has one row for each set.
STATISTIC, PVALUE, LOG_PVALUE, RANK, THRESHOLD, COUNT, LOG_THRESHOLD, LOG_STATISTIC = range(8)


@dataclass
class Sets:
    """P-values in sets: along an axis, or by the code of each row's label."""

    values: Floats
    masked: NDArray[np.bool_] | None
    axis: int
    codes: Integers | None = None
    labels: NDArray[Any] | None = None

    @classmethod
    def of(cls, p: Any, axis: int | None) -> "Sets":
        masked = np.ma.getmaskarray(p) if type(p) is not np.ndarray and np.ma.is_masked(p) else None
        values = floats("p", p)
        if values.size == 0:
            raise ValueError(f"p is empty, with shape {values.shape}: a test needs a p-value")
        if axis is None or values.ndim == 0:
            return cls(values.ravel(), None if masked is None else masked.ravel(), 0)
        if not -values.ndim <= integer("axis", axis, -(10**12)) < values.ndim:
            raise ValueError(f"axis={axis} is out of range for p of shape {values.shape}")
        return cls(values, masked, int(axis) % values.ndim)

    def group(self, groups: Any, factorise: Callable[[Any], tuple[Integers, NDArray[Any]]]) -> None:
        """Divides by label. `factorise` gives each row's code and each code's label."""
        if self.values.ndim != 1:
            raise ValueError(
                f"groups needs p in one dimension, but p has shape {self.values.shape}"
            )
        if isinstance(groups, str | bytes) or not hasattr(groups, "__len__"):
            raise TypeError(f"groups={groups!r} must hold one label for each p-value")
        if getattr(groups, "ndim", 1) != 1 or len(groups) != len(self.values):
            shape = getattr(groups, "shape", None) or (len(groups),)
            raise ValueError(f"groups has shape {shape}, but p has {len(self.values)} values")
        if np.ma.is_masked(groups):
            groups = groups.tolist()  # Masked labels become None.
        self.codes, self.labels = factorise(groups)
        missing = np.array([*map(_is_missing, self.labels), True])
        if missing[:-1].any() or self.codes.min() < 0:
            place, _ = first_place("groups", missing[self.codes])
            raise ValueError(f"{place} is missing; drop that row, or give it a label")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a result."""
        if self.labels is not None:
            return (len(self.labels),)
        return self.values.shape[: self.axis] + self.values.shape[self.axis + 1 :]

    def check(self, scale: str, nan_policy: str) -> None:
        check_values(self.values, scale, nan_policy, self.masked)

    def describe(self, index: int) -> str:
        """Words that place an error in one set."""
        if self.labels is not None:
            return f" (in the group {self.labels.item(index)!r})"
        where = [str(i) for i in np.unravel_index(index, self.shape)] if self.shape else []
        where.insert(self.axis, ":")
        return f" (in p[{', '.join(where)}])" if self.shape else ""

    def __iter__(self) -> Iterator[Floats]:
        """The values of each set, less the masked ones."""
        kept = np.ones(self.values.shape, bool) if self.masked is None else ~self.masked
        if self.codes is not None:
            order = np.flatnonzero(kept)[np.argsort(self.codes[kept], kind="stable")]
            counts = np.bincount(self.codes[kept], minlength=self.shape[0])
            return iter(np.split(self.values[order], np.cumsum(counts)[:-1]))
        length = self.values.shape[self.axis]
        rows, keeps = (
            np.moveaxis(a, self.axis, -1).reshape(-1, length) for a in (self.values, kept)
        )
        return (row[keep] for row, keep in zip(rows, keeps, strict=True))

    def tabulate(
        self, scale: str, nan_policy: str, row: Callable[[Floats], tuple[float, ...]]
    ) -> Floats:
        """The table whose rows, or their first six columns, `row` makes from each set."""
        self.check(scale, nan_policy)
        table: list[tuple[float, ...]] = []
        for index, values in enumerate(self):
            present = values[~np.isnan(values)]
            if nan_policy == "propagate" and len(present) < len(values):
                table.append((np.nan, np.nan, np.nan, 0, np.nan, len(values), np.nan, np.nan))
                continue
            try:
                if len(present) == 0:
                    raise ValueError("p is empty once its missing values are left out")
                table.append((*row(present), np.nan, np.nan)[:8])
            except ValueError as error:
                raise ValueError(f"{error}{self.describe(index)}") from None
        return np.array(table, dtype=np.float64)

    def result(
        self, table: Floats, method: str, interval: Floats | None = None
    ) -> GlobalTestResult:
        """The result that a table holds, with groups in the order of their labels."""
        labels, shape = self.labels, self.shape
        if not shape and interval is None:
            value, pvalue, log_pvalue, k, threshold, n = table[0, : COUNT + 1].tolist()
            return GlobalTestResult(value, pvalue, log_pvalue, int(k), threshold, int(n), method)
        columns = table.T if interval is None else np.vstack([table.T, interval])
        if labels is not None:
            order = _label_order(labels)
            labels, columns = labels[order], columns[:, order]
        fields: list[Any] = [column.reshape(shape).copy() for column in columns]
        fields[RANK], fields[COUNT] = fields[RANK].astype(np.int64), fields[COUNT].astype(np.int64)
        if not shape:
            fields = [field.item() for field in fields]
        limits = None if interval is None else (fields[-2], fields[-1])
        return GlobalTestResult(*fields[: COUNT + 1], method, labels, limits)  # type: ignore[call-arg]


def number_of_tests(n: int | None, values: Floats) -> int:
    """The number of tests, of which `values` are the smallest."""
    if n is not None and integer("n", n) < len(values):
        raise ValueError(f"n={n} must be at least the number of values in p, {len(values)}")
    return len(values) if n is None else int(n)


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True


def _label_order(labels: NDArray[Any]) -> NDArray[np.intp]:
    try:
        return np.argsort(labels, kind="stable")
    except TypeError:
        return np.arange(len(labels))


def factorise_objects(groups: Any) -> tuple[Integers, NDArray[Any]]:
    """Codes for labels of any hashable type."""
    try:
        numbers = {label: code for code, label in enumerate(dict.fromkeys(groups))}
    except TypeError as error:
        raise TypeError(f"groups must hold hashable labels: {error}") from None
    lookup = numbers.get  # A NaN that is made anew at each visit is never found.
    codes = np.fromiter(map(lookup, groups, iter(lambda: -1, 0)), np.int64, len(groups))
    labels = np.fromiter(numbers, object, len(numbers))
    kinds = set(map(type, numbers))
    if len(kinds) == 1 and issubclass(kinds.pop(), int | float | np.generic):
        labels = np.array(list(numbers))
    return codes, labels


def warn_if_infinite(table: Floats) -> None:
    """Says why a statistic is infinite, unless it merely overflowed."""
    if table.shape[0] == 1 and table.item(STATISTIC) != np.inf:
        return
    infinite = table[table[:, STATISTIC] == np.inf]
    if (infinite[:, LOG_THRESHOLD] == -np.inf).any():
        message = (
            "a p-value of exactly 0 makes the statistic infinite; if it underflowed, pass the "
            "values as they were computed, with scale='log', 'neglog10', 'z' or 'abs_z'"
        )
    elif ((infinite[:, RANK] == infinite[:, COUNT]) & (infinite[:, THRESHOLD] > 0)).any():
        message = "this statistic is always infinite at rank n; pass a smaller k1"
    else:
        return
    warnings.warn(message, RuntimeWarning, stacklevel=3)
