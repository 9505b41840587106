"""A logger's values as whole numbers of their last decimal, which take a third of the time and room of floats."""

import numpy as np
from numpy.typing import NDArray

from spanwatch.core.arrays import Floats, contiguous
from spanwatch.core.kernels.compiled import compiled

Counts = NDArray[np.int32]

DIGITS = 9  # the most that Parquet keeps in 32 bits
_TOO_LARGE = float(10**DIGITS)
_TRIED_FIRST = 256


def as_counts(values: Floats) -> tuple[Counts, int] | None:
    """The numbers and their decimals, if `from_counts` gives every value back exactly. NaN becomes zero."""
    values, counts = contiguous(values), np.empty(len(values), np.int32)
    for decimals in range(DIGITS + 1):
        scale = float(10**decimals)
        if not _count(values[:_TRIED_FIRST], scale, counts) and not _count(values, scale, counts):
            return counts, decimals
    return None


def from_counts(counts: Counts, decimals: int) -> Floats:
    return counts / float(10**decimals)


@compiled
def _count(values: Floats, scale: float, counts: Counts) -> int:
    """Returns how many values do not fit."""
    misfits = 0
    for at in range(len(values)):
        value = values[at]
        count = np.rint(value * scale)
        fits = (abs(count) < _TOO_LARGE) & (count / scale == value)
        counts[at] = np.int32(count if fits else 0.0)
        misfits += (not fits) & (value == value)
    return misfits
