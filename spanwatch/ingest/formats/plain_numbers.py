"""Kernels that read one plain number from text, which must end in a line feed.

Plain numbers are like -12.345 or 1.2345e-05, with at most 19 significant digits; or NaN, or nothing.
Each gives the nearest float, or is declared not plain.
"""

import numpy as np

from spanwatch.core.arrays import Bytes
from spanwatch.core.kernels.compiled import compiled, inlined
from spanwatch.ingest.rounding import nearest_float

NO_MARK = -1  # asks for a whole number that a float holds exactly

_U = np.uint64  # for positions too, to spare the check for a negative index
_QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _E = b'"+-09e'
_NAN, _LOWER_CASE = tuple(b"nan"), 0x20
_EXACT_DIGITS, _MOST_DIGITS = 15, 19  # what a float holds, and what 64 bits hold
_EXACT_TENS = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])


@inlined
def read_number(text: Bytes, first: np.uint64, mark: int) -> tuple[bool, np.uint64, float]:
    """Whether it is plain so far, where it ends, and its value."""
    is_negative = text[first] == _MINUS
    start = first + _U(is_negative)
    end, digits = _digits(text, start, _U(0))
    whole, decimals = end - start, _U(0)
    if whole == 0:
        return not is_negative, _after_nan(text, end), np.nan
    if text[end] == mark:
        fraction = end + _U(1)
        end, digits = _many_digits(text, fraction, digits)
        decimals = end - fraction
        if decimals == 0:
            return False, end, np.nan
    if whole + decimals <= _EXACT_DIGITS and text[end] | _LOWER_CASE != _E:
        signed = -np.int64(digits) if is_negative else np.int64(digits)
        return True, end, float(signed / _EXACT_TENS[decimals])  # both are exact, so the quotient is the nearest
    after, exponent = _exponent(text, end)
    power = exponent - np.int64(decimals)
    fits = whole + decimals <= _MOST_DIGITS or _significant(text, start, end) <= _MOST_DIGITS
    if mark == NO_MARK or not fits:
        return False, after, np.nan
    is_certain, size = nearest_float(digits, int(power))
    return is_certain, after, size * (1 - 2 * np.int64(is_negative))


@compiled
def _after_nan(text: Bytes, first: np.uint64) -> np.uint64:
    """Passes over the word NaN in any case, with or without quotes."""
    quotes = _U(text[first] == _QUOTE)
    at = first + quotes
    for letter in _NAN:
        if text[at] | _LOWER_CASE != letter:
            return first
        at += _U(1)
    return first if quotes and text[at] != _QUOTE else at + quotes


@compiled
def _digits(text: Bytes, at: np.uint64, number: np.uint64) -> tuple[np.uint64, np.uint64]:
    while _ZERO <= text[at] <= _NINE:
        number = number * _U(10) + _U(text[at] - _ZERO)
        at += _U(1)
    return at, number


@compiled
def _many_digits(text: Bytes, at: np.uint64, number: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Eight at a time while there are as many, as the bytes of one word."""
    while at + _U(8) <= len(text):
        word = _U(0)
        for place in range(8):
            word |= _U(text[at + _U(place)]) << _U(8 * place)
        word ^= _U(0x3030303030303030)
        if (word | (word + _U(0x0606060606060606))) & _U(0xF0F0F0F0F0F0F0F0):
            break
        word = (word * _U(10) + (word >> _U(8))) & _U(0x00FF00FF00FF00FF)
        word = (word * _U(100) + (word >> _U(16))) & _U(0x0000FFFF0000FFFF)
        number = number * _U(10**8) + ((word * _U(10**4) + (word >> _U(32))) & _U(0xFFFFFFFF))
        at += _U(8)
    return _digits(text, at, number)


@compiled
def _significant(text: Bytes, start: np.uint64, end: np.uint64) -> int:
    """The digits from the first that is not zero."""
    count = 0
    for at in range(start, end):
        count += (_ZERO < text[at] <= _NINE) or (count > 0 and text[at] == _ZERO)
    return count


@compiled
def _exponent(text: Bytes, first: np.uint64) -> tuple[np.uint64, np.int64]:
    """Stays at `first` unless an exponent of one to three digits stands there."""
    if text[first] | _LOWER_CASE != _E:
        return first, np.int64(0)
    sign = text[first + _U(1)]
    start = first + _U(1) + _U((sign == _MINUS) | (sign == _PLUS))
    end, size = _digits(text, start, _U(0))
    if not 1 <= end - start <= 3:
        return first, np.int64(0)
    return end, -np.int64(size) if sign == _MINUS else np.int64(size)
