"""Pictures of tests. Each function draws on `ax`, or on the current Axes, and returns it.

This module needs Matplotlib.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from .._base.arguments import Floats, Integers, choice, level, within
from .._base.extras import missing_extra
from .._base.interrupts import in_blocks, sorted_values
from .._base.scales import NanPolicy, Scale, to_log
from .._base.sets import AxisSets, number_of_tests
from .._base.statistics import Design, Omnibus, Stat, parse_statistic
from .._engine.protocol import Calculation
from .._engine.selection import chosen_engine
from .._inference.bands import confidence_band
from .._inference.global_test import global_test
from .._null.construction import null_distribution
from .._null.distribution import NullDistribution
from .._null.power import Parameter

if TYPE_CHECKING:
    from .._applications.variant_sets import VariantSetResult

try:
    from matplotlib.axes import Axes
except ImportError as error:
    raise missing_extra("hcfast's plots need Matplotlib", "plot") from error

__all__ = ["detection_boundary", "manhattan", "power", "qq", "terms"]

# Of more ranks than this, about as many are drawn, evenly spaced in log rank.
POINTS = 4000
FILL = "#dce6f2"
# The most peaks that a Manhattan plot names, and the share of its width that each name needs.
NAMED_PEAKS = 8
NAME_WIDTH = 0.08


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def _sorted_logs(p: ArrayLike, scale: str, nan_policy: str) -> Floats:
    sets = AxisSets.of(p, None)
    given = Scale.parse("scale", scale)
    sets.check(given, NanPolicy.parse("nan_policy", nan_policy, (NanPolicy.RAISE, NanPolicy.OMIT)))
    values = sets.values if sets.masked is None else sets.values[~sets.masked]
    logs = sorted_values(in_blocks(lambda block: to_log(block, given), values))
    logs = logs[: np.searchsorted(logs, np.nan)]
    if len(logs) == 0:
        raise ValueError("p is empty once its missing values are left out")
    return logs


def _thinned(first: int, last: int) -> Integers:
    if last - first < POINTS:
        return np.arange(first, last + 1)
    return np.unique(np.geomspace(first, last, POINTS).round().astype(np.int64))


def qq(
    p: ArrayLike,
    alpha: float = 0.05,
    *,
    sides: int = 1,
    n: int | None = None,
    scale: str = "p",
    nan_policy: str = "raise",
    ax: Axes | None = None,
) -> Axes:
    """A Q-Q plot of -log10 p, with the exact simultaneous band of equal local levels.

    Under the null, all points are in the band with probability ``1 - alpha``. The one-sided band
    is instant at any n; the two-sided one takes seconds at n = 1e6. A p-value of 0 is drawn as a
    triangle at the top. The other arguments are those of `hcfast.global_test`.
    """
    logs, alpha = _sorted_logs(p, scale, nan_policy), level("alpha", alpha)
    total, k = number_of_tests(n, logs), _thinned(1, len(logs))
    if choice("sides", sides, (1, 2)) == 1:
        local = math.exp(-null_distribution("ell", total).isf(alpha))
        lower, upper = betaincinv(k, total - k + 1, local), np.ones(len(k))
    else:
        band = confidence_band(total, alpha)
        lower, upper = band.lower[k - 1], band.upper[k - 1]
    expected = -np.log10(k / (total + 1))
    observed = -logs[k - 1] / math.log(10)
    finite = np.isfinite(observed)
    top = -np.log10(lower)
    ax = _axes(ax)
    ax.fill_between(
        expected,
        -np.log10(upper),
        top,
        color=FILL,
        label=f"{100 * (1 - alpha):g}% simultaneous band",
    )
    ax.plot(expected[[0, -1]], expected[[0, -1]], color="grey", linewidth=1)
    ax.plot(expected[finite], observed[finite], ".", markersize=4, color="C0")
    if not finite.all():
        height = 1.05 * observed[finite].max(initial=top[0])
        ax.plot(expected[~finite], np.full((~finite).sum(), height), "^", color="C3", label="p = 0")
    ax.set(xlabel=r"expected $-\log_{10} p$", ylabel=r"observed $-\log_{10} p$")
    ax.legend(loc="upper left", frameon=False)
    return ax


def manhattan(result: "VariantSetResult", alpha: float = 0.05, *, ax: Axes | None = None) -> Axes:
    """-log10 p of each set along the genome, with Bonferroni's threshold for the level `alpha`.

    The highest sets above it are named. A p-value of 0 is drawn as a triangle at the top.
    """
    from .._io.chromosomes import standard_name
    from .._io.contents import natural_key

    tested = np.flatnonzero(result.n)
    if len(tested) == 0:
        raise ValueError("no set of this result has a variant")
    threshold = -math.log10(level("alpha", alpha) / len(tested))
    heights = -result.log_pvalue[tested] / math.log(10)
    is_zero = np.isinf(heights)
    heights[is_zero] = 1.05 * heights[~is_zero].max(initial=threshold)
    chromosomes = np.array([standard_name(name) for name in result.chromosome[tested]])
    names = sorted(set(chromosomes.tolist()), key=natural_key)
    megabases = (result.start[tested] + result.end[tested]) / 2e6

    ax = _axes(ax)
    offset, middles = 0.0, []
    for index, name in enumerate(names):
        own = chromosomes == name
        length = megabases[own].max()
        megabases[own] += offset
        middles.append(offset + length / 2)
        offset += length
        shown = own & ~is_zero
        ax.plot(
            megabases[shown], heights[shown], ".", markersize=4, color=("C0", "#8fb4d6")[index % 2]
        )
    ax.plot(megabases[is_zero], heights[is_zero], "^", color="C3")
    ax.axhline(threshold, color="grey", linestyle="--", linewidth=1)

    named: list[float] = []
    for peak in np.argsort(-heights)[: np.count_nonzero(heights > threshold)]:
        is_apart = all(abs(megabases[peak] - x) > NAME_WIDTH * offset for x in named)
        if is_apart and len(named) < NAMED_PEAKS:
            named.append(megabases[peak])
            place, label = (megabases[peak], heights[peak]), result.labels[tested[peak]]
            ax.annotate(
                label,
                place,
                (0, 4),
                textcoords="offset points",
                ha="center",
                fontsize="small",
                parse_math=False,
            )
    if len(names) > 1:
        ax.set_xticks(middles, names, fontsize="small")
    ax.set_xlabel("chromosome" if len(names) > 1 else f"position on chromosome {names[0]} (Mb)")
    ax.set(ylabel=r"$-\log_{10} p$", ylim=(0, 1.12 * max(heights.max(), threshold)))
    return ax


def terms(
    p: ArrayLike,
    stat: Stat = "hc",
    alpha: float = 0.05,
    *,
    k0: int = 1,
    k1: int | None = None,
    n: int | None = None,
    scale: str = "p",
    nan_policy: str = "raise",
    ax: Axes | None = None,
) -> Axes:
    """A statistic's term at each rank, with their maximum and the critical value of `alpha`."""
    engine = chosen_engine()
    logs = _sorted_logs(p, scale, nan_policy)
    if isinstance(stat, Omnibus):
        raise ValueError("an Omnibus has no terms of its own; plot those of each of its statistics")
    result = global_test(logs, stat, k0=k0, k1=k1, n=n, scale="log")
    last = None if k1 is None else int(k1)
    design = Design(parse_statistic(stat), result.n, int(k0), last)
    null = engine.law(design, Calculation(), None)
    k = _thinned(design.k0, min(null.k1, len(logs)))
    if result.k:
        k = np.union1d(k, [result.k])
    if null.cutoff:
        k = k[logs[k - 1] >= math.log(null.cutoff)]
    ax = _axes(ax)
    ax.semilogx(k, engine.terms(design.statistic, design.n, k, logs[k - 1]), color="C0")
    ax.axhline(
        null.isf(level("alpha", alpha)),
        color="grey",
        linestyle="--",
        label=f"critical value at {alpha:g}",
    )
    if result.k:
        ax.plot(
            result.k,
            result.statistic,
            "o",
            color="C3",
            label=f"maximum {result.statistic:.4g} at rank {result.k:,}",
        )
    ax.set(xlabel="rank", ylabel=f"{stat} term")
    ax.legend(frameon=False)
    return ax


def power(
    null: NullDistribution,
    model: Any,
    values: ArrayLike,
    parameter: str = "shift",
    alpha: float = 0.05,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The power as the model's ``"shift"`` or ``"fraction"`` runs through `values`.

    Calls on one Axes compare statistics.
    """
    grid = np.ravel(within("values", values))
    varied = Parameter.parse("parameter", parameter, list(Parameter))
    powers = [null.power(varied.set_in(model, float(value)), alpha) for value in grid]
    ax = _axes(ax)
    ax.plot(grid, powers, label=str(null.stat))
    ax.set(xlabel=parameter, ylabel=f"power at level {alpha:g}", ylim=(0, 1.02))
    ax.legend(frameon=False)
    return ax


def detection_boundary(gamma: float = 2, *, ax: Axes | None = None) -> Axes:
    """Donoho and Jin's diagram of which mixtures can be detected, by sparsity and strength.

    `gamma` is the Subbotin exponent; 2 serves the normal and chi-square families.
    """
    from .. import models

    # The curves are steepest at 1, so the points crowd there.
    beta = 1 - 0.5 * np.linspace(1, 0, 300) ** 3
    optimal, maximum = (
        models.detection_boundary(beta, test, gamma=gamma) for test in ("optimal", "maximum")
    )
    ax = _axes(ax)
    ax.fill_between(beta, optimal, 1, color=FILL, label="detectable")
    ax.plot(beta, optimal, color="C0", label="higher criticism, Berk-Jones (optimal)")
    ax.plot(beta, maximum, color="C3", linestyle="--", label="maximum, Bonferroni, FDR")
    ax.set(xlabel=r"sparsity $\beta$", ylabel="strength $r$", xlim=(0.5, 1), ylim=(0, 1))
    ax.legend(loc="center left", framealpha=1)
    return ax
