"""The exact test of one short vector, for which the general path takes longer than the test."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._base.results import GlobalTestResult
from .._base.statistics import Combined, Recipe
from .._engine.protocol import Engine, PlainTest

# Beyond this many values, the general path adds under a tenth to the time of a test.
_SHORT = 10_000
_DOUBLE = np.dtype(np.float64)
# A list of these alone holds no mask and no row.
_PLAIN_NUMBERS = {float, np.float64}


def short_cut(
    engine: Engine, p: Any, options: tuple[Any, ...], axis: Any, method: Any
) -> GlobalTestResult | None:
    """The result of `global_test`, or None to leave the call to the general path.

    `options` are the arguments of `Recipe.checked`.
    """
    if not (type(axis) is int and axis == 0 and type(method) is str and method == "exact"):
        return None
    if type(p) is list and len(p) <= _SHORT and set(map(type, p)) <= _PLAIN_NUMBERS:
        p = np.array(p)
    elif not (type(p) is np.ndarray and p.ndim == 1 and len(p) <= _SHORT and p.dtype is _DOUBLE):
        return None
    try:
        test = _prepared(engine, *options)
    except TypeError:
        # An option has no hash, or is wrong. The general path accepts it, or says why not.
        return None
    return None if test is None else test(p)


# Checking the options takes several times as long as the test, and a loop repeats them.
@lru_cache(maxsize=64, typed=True)
def _prepared(engine: Engine, *options: Any) -> PlainTest | None:
    recipe = Recipe.checked(*options)
    return None if isinstance(recipe.statistic, Combined) else engine.plain_test(recipe)
