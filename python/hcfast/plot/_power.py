"""Power curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._base.arguments import within
from .._null.distribution import NullDistribution
from .._null.power import Parameter
from ._axes import SERIES, axes, next_colour, place_legend


def power(
    null: NullDistribution,
    model: Any,
    values: ArrayLike,
    parameter: str = "shift",
    alpha: float = 0.05,
    *,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The power as the model's ``"shift"`` or ``"fraction"`` runs through `values`.

    Parameters
    ----------
    null : NullDistribution
    model : hcfast.models.Mixture
    values : array_like
    parameter : {"shift", "fraction"}
    alpha : float
    label, color, ax
        As in Matplotlib. The label is by default the statistic's name.

    Returns
    -------
    matplotlib.axes.Axes
    """
    grid = np.ravel(within("values", values))
    varied = Parameter.parse("parameter", parameter, list(Parameter))
    powers = [null.power(varied.set_in(model, float(value)), alpha) for value in grid]
    ax = axes(ax)
    ax.plot(
        grid,
        powers,
        label=str(null.stat) if label is None else label,
        color=next_colour(ax, color),
        gid=SERIES,
    )
    ax.set(xlabel=parameter, ylabel=f"power at level {alpha:g}", ylim=(0, 1.02))
    place_legend(ax)
    return ax
