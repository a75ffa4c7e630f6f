"""Columns that may hold one and the same p-value: whether they do, and which holds it best.

A printed number stands for all that would be printed like it, and so for an interval of log p. Two
columns agree if those intervals overlap in every row. The one with the narrower intervals is the
more precise.
"""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ..._base.arguments import Floats, Mask
from ..._base.inflation import blocks
from ..._base.scales import Scale, to_log

# The values that show how a column was rounded.
SAMPLE = 400
# A column may have passed through single precision, or have been computed by another routine.
SLACK = 1e-5
# A program that subtracts a distribution function from 1 prints 0 for anything below this.
LARGEST_ZERO = 1e-15
# Other programs print the least double, or a round number near it.
LARGEST_UNDERFLOW = 1.1e-300
# Beyond this many decimals, rounding a double again does not give it back exactly.
MAX_DECIMALS = 12


class Rival(NamedTuple):
    # NaN where a value is missing.
    values: Floats
    scale: Scale


class _Rounding(NamedTuple):
    significant_digits: int
    # That of the last decimal, if every value stops there; otherwise 0.
    fixed_unit: float


class _Intervals(NamedTuple):
    """The log p that a block of values stand for."""

    low: Floats
    centre: Floats
    high: Floats


def agree(first: Rival, second: Rival) -> bool:
    same_scale = first.scale is second.scale
    roundings = _rounding(first.values), _rounding(second.values)
    for block, other_block in zip(blocks(first.values), blocks(second.values), strict=True):
        # Most rows are so close that their rounding need not be looked at.
        with np.errstate(invalid="ignore"):
            is_close = (
                np.abs(to_log(block, first.scale) - to_log(other_block, second.scale)) < SLACK
            )
        one = _intervals(block[~is_close], first.scale, roundings[0], SLACK)
        other = _intervals(other_block[~is_close], second.scale, roundings[1], SLACK)
        is_absent, is_other_absent = np.isnan(one.centre), np.isnan(other.centre)
        if same_scale:
            # Neighbours such as 0.1 and 0.2 touch, and yet are not roundings of one number.
            rows_agree = _holds(one, other.centre) | _holds(other, one.centre)
            rows_agree |= is_absent & is_other_absent
        else:
            rows_agree = (one.low <= other.high) & (other.low <= one.high)
            # A program may fail to give one form of a p-value where it gives the other.
            rows_agree |= is_absent | is_other_absent
        if not rows_agree.all():
            return False
    return True


def imprecision(rival: Rival) -> tuple[int, float]:
    """The number of values that are missing or may be any small number, and the others' width."""
    values, scale = rival
    unbounded = 0
    for block in blocks(values):
        is_bounded = block > LARGEST_UNDERFLOW if scale is Scale.P else np.isfinite(block)
        unbounded += len(block) - int(np.count_nonzero(is_bounded))
    # The smallest p-value weighs most in a test, so it is always in the sample.
    smallest = np.nanargmax(values) if scale is Scale.NEGLOG10 else np.nanargmin(values)
    sample = np.append(_sample(values), values[smallest])
    low, _, high = _intervals(sample, scale, _rounding(values), slack=0)
    is_bounded = np.isfinite(low)
    return unbounded, float(np.sum(high[is_bounded] - low[is_bounded]))


def _sample(values: Floats) -> Floats:
    return values[:: max(len(values) // SAMPLE, 1)]


def _holds(intervals: _Intervals, points: Floats) -> Mask:
    return (intervals.low <= points) & (points <= intervals.high)


def _rounding(values: Floats) -> _Rounding:
    sample = _sample(values)
    printed = [
        Decimal(repr(x)).normalize().as_tuple() for x in sample[np.isfinite(sample)].tolist()
    ]
    digits = max((len(number.digits) for number in printed), default=1)
    decimals = max((-int(number.exponent) for number in printed), default=0)
    is_fixed = 0 < decimals <= MAX_DECIMALS and all(
        np.array_equal(np.round(block, decimals), block, equal_nan=True) for block in blocks(values)
    )
    return _Rounding(digits, 10.0**-decimals if is_fixed else 0.0)


def _intervals(values: Floats, scale: Scale, rounding: _Rounding, slack: float) -> _Intervals:
    with np.errstate(all="ignore"):
        last_place = np.floor(np.log10(np.abs(values))) + 1 - rounding.significant_digits
        unit = np.maximum(10**last_place, rounding.fixed_unit)
        ends = (np.clip(values + side * unit / 2, *scale.range) for side in (-1, 1))
        first, second = (to_log(end, scale) for end in ends)
        low = np.minimum(first, second) * (1 + slack) - slack
        high = np.maximum(first, second) * (1 - slack) + slack
    centre = to_log(values, scale)
    is_zero = centre == -np.inf
    high[is_zero] = np.fmax(high[is_zero], math.log(LARGEST_ZERO))
    low[values <= LARGEST_UNDERFLOW if scale is Scale.P else is_zero] = -np.inf
    return _Intervals(low, centre, high)
