"""The scales on which p-values arrive, and what is done with missing ones."""

import math

import numpy as np

from .arguments import Floats, Mask, first_place
from .choices import Choice


class Scale(Choice):
    P = "p"
    LOG = "log"
    LOG10 = "log10"
    NEGLOG10 = "neglog10"
    Z = "z"
    ABS_Z = "abs_z"

    @property
    def range(self) -> tuple[float, float]:
        """The least and the greatest value on this scale."""
        return _RANGES[self]


# On these scales the values are normal scores.
SCORES = (Scale.Z, Scale.ABS_Z)

_RANGES = {
    Scale.P: (0.0, 1.0),
    Scale.LOG: (-math.inf, 0.0),
    Scale.LOG10: (-math.inf, 0.0),
    Scale.NEGLOG10: (0.0, math.inf),
    Scale.Z: (-math.inf, math.inf),
    Scale.ABS_Z: (-math.inf, math.inf),
}


class NanPolicy(Choice):
    RAISE = "raise"
    OMIT = "omit"
    PROPAGATE = "propagate"


def score_scale(two_sided: bool) -> Scale:
    """The scale of normal scores whose p-values are one- or two-sided."""
    return Scale.ABS_Z if two_sided else Scale.Z


def check_values(
    values: Floats,
    scale: Scale,
    nan_policy: NanPolicy,
    masked: Mask | None = None,
    name: str = "p",
) -> None:
    """Raises an error that names the first value that is not allowed on this scale."""
    least, most = scale.range
    faulty = (values < least) | (values > most)
    if nan_policy is NanPolicy.RAISE:
        faulty |= np.isnan(values)
    if masked is not None:
        faulty &= ~masked
    if not faulty.any():
        return
    place, index = first_place(name, faulty)
    if np.isnan(values[index]):
        message = f"{place} is NaN; pass nan_policy='omit' to leave missing values out"
    else:
        others = ", ".join(repr(other.value) for other in Scale if other is not scale)
        message = (
            f"{place} is {values[index]}, outside [{least:g}, {most:g}], the range of "
            f"scale={scale.value!r}; if these are on another scale, pass one of {others}"
        )
    raise ValueError(message) from None


def to_log(values: Floats, scale: Scale) -> Floats:
    """The natural logarithms of the p-values."""
    if scale is Scale.P:
        with np.errstate(divide="ignore"):
            return np.log(values)
    if scale is Scale.LOG:
        return values
    if scale is Scale.LOG10:
        return math.log(10) * values
    if scale is Scale.NEGLOG10:
        return -math.log(10) * values

    from scipy.special import log_ndtr

    if scale is Scale.Z:
        return np.asarray(log_ndtr(-values))
    return np.asarray(np.minimum(math.log(2) + log_ndtr(-np.abs(values)), 0.0))


def rising_with_p(values: Floats, scale: Scale) -> Floats:
    """The values with their signs set so that they are in the order of their p-values."""
    if scale is Scale.ABS_Z:
        return -np.abs(values)
    return -values if scale in (Scale.NEGLOG10, Scale.Z) else values
