"""The scales on which p-values arrive."""

import math

import numpy as np

from .arguments import Floats, choice, first_place

RANGES = {
    "p": (0.0, 1.0),
    "log": (-math.inf, 0.0),
    "neglog10": (0.0, math.inf),
    "z": (-math.inf, math.inf),
    "abs_z": (-math.inf, math.inf),
}
NAN_POLICIES = ("raise", "omit", "propagate")


def check_values(
    values: Floats, scale: str, nan_policy: str, masked: np.ndarray | None = None
) -> None:
    """Raises for the first value that is not allowed."""
    least, most = RANGES[choice("scale", scale, RANGES)]
    faulty = (values < least) | (values > most)
    if choice("nan_policy", nan_policy, NAN_POLICIES) == "raise":
        faulty |= np.isnan(values)
    if masked is not None:
        faulty &= ~masked
    if not faulty.any():
        return
    place, index = first_place("p", faulty)
    if np.isnan(values[index]):
        message = f"{place} is NaN; pass nan_policy='omit' to leave missing values out"
    else:
        message = (
            f"{place} is {values[index]}, outside [{least:g}, {most:g}], the range of "
            f"scale={scale!r}; if these are on another scale, pass one of "
            + ", ".join(repr(other) for other in RANGES if other != scale)
        )
    raise ValueError(message) from None


def to_log(values: Floats, scale: str) -> Floats:
    """The natural logarithms of the p-values."""
    if scale == "p":
        with np.errstate(divide="ignore"):
            return np.log(values)
    if scale in ("log", "neglog10"):
        return values if scale == "log" else -math.log(10) * values
    from scipy.special import log_ndtr

    if scale == "z":
        return np.asarray(log_ndtr(-values))
    return np.asarray(np.minimum(math.log(2) + log_ndtr(-np.abs(values)), 0.0))
