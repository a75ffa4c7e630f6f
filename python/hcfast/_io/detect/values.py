"""From the columns that were read to the one column of values to test."""

from typing import NamedTuple

import numpy as np

from ..._base.arguments import Floats, Mask
from ..._base.scales import Scale
from ..formats.rows import NumberColumn
from .duplicate_columns import Rival, agree, imprecision
from .value_columns import Found, ambiguity


class Values(NamedTuple):
    values: Floats
    scale: Scale
    name: str
    # The scale of the column as it is written, which differs if logarithms had to be taken.
    written_scale: Scale
    # Which of the rows that were read have a value, if some have none.
    has_value: Mask | None = None

    def without_nan(self) -> "Values":
        has_value = ~np.isnan(self.values)
        if has_value.all():
            return self
        return self._replace(values=self.values[has_value], has_value=has_value)


def chosen_values(found: Found, columns: list[NumberColumn]) -> Values:
    """`columns` are those of ``found.fields()``."""
    first = found.candidates[0]
    if found.standard_error is not None:
        effects, errors = (column.values() for column in columns)
        if found.is_ratio:
            with np.errstate(all="ignore"):
                np.log(effects, out=effects)
        name = f"{first.name}/{found.standard_error.name}"
        return Values(_scores(effects, errors), first.scale, name, first.scale).without_nan()
    if len(columns) == 1:
        return _with_tiny(columns[0], first.scale, first.name)

    pairs = zip(found.candidates, columns, strict=True)
    filled = [(one, column) for one, column in pairs if not np.isnan(column.values()).all()]
    rivals = [Rival(column.values(), one.scale) for one, column in filled]
    if not all(agree(rivals[0], other) for other in rivals[1:]):
        raise ambiguity([(one.column, one.name) for one, _ in filled])
    best, column = filled[min(range(len(rivals)), key=lambda i: imprecision(rivals[i]))]
    return _with_tiny(column, best.scale, best.name).without_nan()


def _scores(effects: Floats, errors: Floats) -> Floats:
    """Programs write an error of 0 or infinity where a fit has failed, so that row is missing."""
    has_failed = (errors == 0) | np.isinf(errors) | np.isinf(effects)
    with np.errstate(all="ignore"):
        np.divide(effects, errors, out=effects)
    effects[has_failed] = np.nan
    return effects


def _with_tiny(column: NumberColumn, scale: Scale, name: str) -> Values:
    """P-values too small for a double turn the column into logarithms, in place."""
    values = column.values()
    if not (column.tiny and scale is Scale.P):
        return Values(values, scale, name, scale)
    with np.errstate(divide="ignore"):
        np.log(values, out=values)
    indices, logs = zip(*column.tiny, strict=True)
    values[list(indices)] = logs
    return Values(values, Scale.LOG, name, scale)
