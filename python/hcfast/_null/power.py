"""Exact power, and the smallest effect that reaches a given power.

If each p-value has the distribution function G, then G(p) is uniform. So the test rejects with the
probability that uniform values cross G of its boundary.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.choices import Choice
from .._base.limits import MAX_POWER_RANKS
from .._engine.protocol import ComputedLaw
from .alternatives import Alternative

# The search for an effect doubles it from this shift, or this expected number of signals.
LEAST_EFFECT = 0.25
# A signal this many standard deviations out is as strong as a signal can be.
GREATEST_SHIFT = 1e4
# The relative error allowed in an effect, which is about that of the power itself.
EFFECT_TOLERANCE = 1e-9
# SciPy is given this many levels at a time, so that Ctrl-C is heard and its temporaries are small.
CHUNK = 2**15


class Parameter(Choice):
    """What can be varied in a model. Each value is the name of the model's field."""

    SHIFT = "shift"
    FRACTION = "fraction"

    def set_in(self, model: Any, value: float) -> Any:
        """A copy of the model with this value of the parameter."""
        return replace(model, **{self.value: value})


class ExactPower:
    """The power of a test with one critical value, against any model."""

    def __init__(self, law: ComputedLaw, k0: int, critical_value: float) -> None:
        count = law.k1 - k0 + 1
        if count > MAX_POWER_RANKS:
            raise ValueError(
                f"exact power over {count} ranks is past the limit of {MAX_POWER_RANKS:,}; "
                "pass a smaller k1"
            )
        self._law = law
        self._levels = law.boundary(critical_value, False)

    def against(self, model: Alternative) -> float:
        levels = np.empty(len(self._levels))
        for start in range(0, len(levels), CHUNK):
            chunk = slice(start, start + CHUNK)
            levels[chunk] = model.pvalue_cdf(self._levels[chunk])
        return self._law.crossing(levels, model.pvalue_cdf(self._law.cutoff))

    def smallest_effect(
        self, model: Alternative, parameter: Parameter, wanted: float, n: int
    ) -> float:
        from scipy.optimize import brentq

        def shortfall(value: float) -> float:
            return wanted - self.against(parameter.set_in(model, value))

        if parameter is Parameter.SHIFT:
            high, limit = LEAST_EFFECT, GREATEST_SHIFT
        else:
            high, limit = LEAST_EFFECT / n, 1.0
        low = 0.0
        if shortfall(low) <= 0:
            return low
        # Power need not rise for ever ("mhc" ignores very small p-values), so search from below.
        while (missing := shortfall(high)) > 0:
            if high == limit:
                raise ValueError(
                    f"no {parameter.value} reaches power={wanted}: at {limit:g} the power is "
                    f"{wanted - missing:.4g}; raise the model's other parameter, n or alpha"
                )
            low, high = high, min(2 * high, limit)
        tiny = np.finfo(float).tiny
        return float(brentq(shortfall, low, high, xtol=tiny, rtol=EFFECT_TOLERANCE))
