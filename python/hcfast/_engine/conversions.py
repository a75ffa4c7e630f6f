"""Converts the options of a call, once they are parsed, to the types of the extension."""

from typing import Any

from numpy.typing import NDArray

from .. import _core
from .._base.choices import Method
from .._base.scales import NanPolicy, Scale
from .._base.statistics import (
    POWERS,
    Generalised,
    Named,
    Omnibus,
    PhiDivergence,
    Recipe,
    Statistic,
    TwoSided,
)
from .protocol import Calculation

SCALES = {
    Scale.P: _core.Scale.P,
    Scale.LOG: _core.Scale.Log,
    Scale.LOG10: _core.Scale.Log10,
    Scale.NEGLOG10: _core.Scale.NegLog10,
    Scale.Z: _core.Scale.Z,
    Scale.ABS_Z: _core.Scale.AbsZ,
}
_NAN_POLICIES = {
    NanPolicy.RAISE: _core.NanPolicy.Raise,
    NanPolicy.OMIT: _core.NanPolicy.Omit,
    NanPolicy.PROPAGATE: _core.NanPolicy.Propagate,
}
_STATISTICS = {
    Named.HC: _core.Statistic.higher_criticism(modified=False),
    Named.MHC: _core.Statistic.higher_criticism(modified=True),
    Named.BJ: _core.Statistic.berk_jones(modified=False),
    Named.MBJ: _core.Statistic.berk_jones(modified=True),
    Named.JW: _core.Statistic.jager_wellner(),
    Named.HC2008: _core.Statistic.binomial_criticism(),
    Named.HC_BETA: _core.Statistic.beta_criticism(),
    Named.ELL: _core.Statistic.equal_local_levels(),
    Named.KS: _core.Statistic.smirnov(),
    Named.SIMES: _core.Statistic.simes(),
    Named.GHC: _core.Statistic.generalised_criticism((0.0,) * POWERS, two_sided=True),
    Named.GBJ: _core.Statistic.generalised_berk_jones((0.0,) * POWERS, two_sided=True),
}
SOLVERS = {
    Method.EXACT: _core.Solver.Auto,
    Method.MULTISCALE: _core.Solver.Multiscale,
    Method.COLLOCATION: _core.Solver.Collocation,
    Method.NOE: _core.Solver.Noe,
    Method.EIGER: _core.Solver.Eiger,
    Method.STECK: _core.Solver.Steck,
}
_METHODS = {
    **{method: _core.Method.exact(solver) for method, solver in SOLVERS.items()},
    Method.LI_SIEGMUND: _core.Method.li_siegmund(),
    Method.DARLING_ERDOS: _core.Method.darling_erdos(),
    Method.ORNSTEIN_UHLENBECK: _core.Method.ornstein_uhlenbeck(),
}


def core_statistic(statistic: Statistic) -> _core.Statistic:
    if isinstance(statistic, Named):
        return _STATISTICS[statistic]
    if isinstance(statistic, PhiDivergence):
        return _core.Statistic.phi_divergence(statistic.s)
    if isinstance(statistic, TwoSided):
        return core_statistic(statistic._one_side).two_sided()
    if isinstance(statistic, Generalised):
        if statistic.base is Named.GHC:
            return _core.Statistic.generalised_criticism(statistic.moments, statistic.two_sided)
        return _core.Statistic.generalised_berk_jones(statistic.moments, statistic.two_sided)
    if isinstance(statistic, Omnibus):
        raise TypeError("an Omnibus has no terms of its own; pass one of its statistics")
    if statistic.base is Named.MBJ:
        return _core.Statistic.berk_jones_proportion(statistic.critical_value)
    modified = statistic.base is Named.MHC
    return _core.Statistic.criticism_proportion(statistic.critical_value, modified)


def core_method(calculation: Calculation) -> _core.Method:
    method = _METHODS[calculation.method]
    if calculation.correlation == 0:
        return method
    return method.with_common_factor(calculation.correlation, calculation.two_sided)


def core_recipe(recipe: Recipe) -> _core.Recipe:
    return _core.Recipe(
        core_statistic(recipe.statistic),
        recipe.k0,
        recipe.k1,
        recipe.n,
        SCALES[recipe.scale],
        _NAN_POLICIES[recipe.nan_policy],
        recipe.workers,
    )


def borrowable(array: NDArray[Any]) -> NDArray[Any]:
    """The array, flat and aligned as Rust needs. One from another process may not be aligned."""
    flat = array.ravel()
    return flat if flat.flags.aligned else flat.copy()
