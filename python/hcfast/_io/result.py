"""What the reader returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats
from .messages import Note


@dataclass(frozen=True, eq=False)
class PValueColumn:
    """The values that `read_pvalues` found in a file, without the missing ones.

    Attributes
    ----------
    values : ndarray
        In the order of the file.
    scale : str
        What they are, to be passed on as ``scale``. It is ``"log"`` if a p-value is too small for a
        double, and that of normal scores after genomic control.
    labels : ndarray or None
        With ``by``, the label of each value, to be passed on as ``groups``.
    notes : list of str
        Any doubt about the file or its numbers, with the remedy, and anything that was assumed.
    name : str
        The name of the column, or its number from 1.
    missing : int
        The number of rows that were left out for lack of a value or a label.
    inflation : float or None
        Their genomic inflation factor, before any correction; None if they are only the top hits.
    """

    __module__ = "hcfast"
    values: Floats
    scale: str
    notes: list[Note]
    name: str
    missing: int
    inflation: float | None
    # Value i has the label ``_group_labels[_codes[i]]``, which takes far less memory than `labels`.
    _codes: NDArray[np.uint32] | None = field(repr=False)
    _group_labels: list[str] = field(repr=False)

    @cached_property
    def labels(self) -> NDArray[Any] | None:
        if self._codes is None:
            return None
        return np.array(self._group_labels, object)[self._codes]
