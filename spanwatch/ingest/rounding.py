"""Rounds a decimal of up to 19 digits to the nearest float, for the kernels that parse text."""

import numpy as np

from spanwatch.core.kernels.compiled import compiled

_MOST_POWER = 64
_SPLITTER = float(2**27 + 1)
_DOUBT = 2.0**-95  # the product in `nearest_float` is good to about 2**-103


def _in_two_floats(power: int) -> tuple[float, float]:
    """Ten to that power as the nearest float, and what that lacks."""
    above, below = 10 ** max(power, 0), 10 ** max(-power, 0)
    numerator, denominator = (above / below).as_integer_ratio()
    return above / below, (above * denominator - numerator * below) / (below * denominator)


_TENS = np.array([_in_two_floats(power) for power in range(-_MOST_POWER, _MOST_POWER + 1)])


@compiled
def nearest_float(digits: np.uint64, power: int) -> tuple[bool, float]:
    """Rounds the digits times ten to that power, worked in twice a float's precision.

    Returns whether the result is certain, and the result. It is not if it is all but a tie, or the power out of range.
    """
    if abs(power) > _MOST_POWER:
        return False, np.nan
    high = float(digits)
    low = float(np.int64(digits - np.uint64(high)))
    ten_high, ten_low = _TENS[power + _MOST_POWER, 0], _TENS[power + _MOST_POWER, 1]
    product = high * ten_high
    rest = _rounded_away(high, ten_high, product) + (high * ten_low + low * ten_high)
    below, above = product + (rest - product * _DOUBT), product + (rest + product * _DOUBT)
    return below == above, above


@compiled
def _rounded_away(left: float, right: float, product: float) -> float:
    """What the product of two floats lacks, exactly: halves of 26 bits multiply without rounding (Dekker)."""
    left_high = left * _SPLITTER - (left * _SPLITTER - left)
    right_high = right * _SPLITTER - (right * _SPLITTER - right)
    left_low, right_low = left - left_high, right - right_high
    return left_high * right_high - product + left_high * right_low + left_low * right_high + left_low * right_low
