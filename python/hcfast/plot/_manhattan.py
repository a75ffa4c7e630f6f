"""The Manhattan plot of a test of variant sets."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from .._base.arguments import Floats, level
from ._common import GUIDE, SERIES, axes, next_colour, place_legend

if TYPE_CHECKING:
    from .._genetics.result import VariantSetResult

# The most peaks that are named, and the share of the width that each name needs.
NAMED_PEAKS = 8
NAME_WIDTH = 0.12
# Every second chromosome is this pale.
PALE = 0.45


def manhattan(
    result: "VariantSetResult",
    alpha: float = 0.05,
    *,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """-log10 p of each set along the genome, with Bonferroni's threshold.

    The highest sets above it are named. A p-value of 0 is drawn as a triangle at the top.

    Parameters
    ----------
    result : VariantSetResult
        The result of `hcfast.variant_set_test`.
    alpha : float
        The level of that threshold.
    label, color, ax
        As in Matplotlib.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that were drawn on.

    References
    ----------
    Sun, R. and Lin, X. (2020). Genetic variant set-based tests using the generalized Berk-Jones
    statistic with application to a genome-wide association study of breast cancer.
    """
    # These need the extension, which the other plots do not.
    from .._genetics.chromosomes import standard_name
    from .._io.contents import natural_key

    tested = np.flatnonzero(result.n)
    if len(tested) == 0:
        raise ValueError("no set of this result has a variant")
    threshold = -math.log10(level("alpha", alpha) / len(tested))
    heights = -result.log_pvalue[tested] / math.log(10)
    is_zero = np.isinf(heights)
    heights[is_zero] = 1.05 * heights[~is_zero].max(initial=threshold)

    own_names = [standard_name(name) for name in result.chromosome[tested]]
    names = sorted(set(own_names), key=natural_key)
    chromosomes = np.array([names.index(name) for name in own_names])
    megabases = (result.start[tested] + result.end[tested]) / 2e6
    lengths = np.array([megabases[chromosomes == index].max() for index in range(len(names))])
    ends = np.cumsum(lengths)
    places = megabases + (ends - lengths)[chromosomes]

    ax = axes(ax)
    style = {"color": next_colour(ax, color), "markersize": 4, "linestyle": "None"}
    is_pale, is_strong = (~is_zero & (chromosomes % 2 == parity) for parity in (1, 0))
    ax.plot(places[is_strong], heights[is_strong], marker=".", label=label, gid=SERIES, **style)
    ax.plot(places[is_pale], heights[is_pale], marker=".", alpha=PALE, **style)
    ax.plot(places[is_zero], heights[is_zero], marker="^", **style)
    ax.axhline(threshold, color=GUIDE, linestyle="--", linewidth=1)
    is_above = heights > threshold
    _name_peaks(ax, places[is_above], heights[is_above], result.labels[tested][is_above], ends[-1])
    if len(names) > 1:
        ax.set_xticks(ends - lengths / 2, names, fontsize="small")
    ax.set_xlabel("chromosome" if len(names) > 1 else f"position on chromosome {names[0]} (Mb)")
    ax.set_ylabel(r"$-\log_{10} p$")
    ax.margins(x=0.02, y=0.08)
    place_legend(ax)
    return ax


def _name_peaks(ax: Axes, places: Floats, heights: Floats, labels: Any, width: float) -> None:
    named: list[float] = []
    for peak in np.argsort(-heights):
        if len(named) < NAMED_PEAKS and all(
            abs(places[peak] - x) > NAME_WIDTH * width for x in named
        ):
            named.append(places[peak])
            ax.annotate(
                labels[peak],
                (places[peak], heights[peak]),
                (0, 4),
                textcoords="offset points",
                horizontalalignment="center",
                fontsize="small",
                parse_math=False,
            )
