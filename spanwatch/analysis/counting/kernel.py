"""The four-point rainflow rule. Values are compared, never their differences, so rounding cannot change a decision."""

import numpy as np

from spanwatch.core.arrays import Floats
from spanwatch.core.kernels.compiled import compiled


@compiled
def _reversals(values: Floats, points: Floats) -> int:
    """Every turning point, with the first and last sample. Has no branch that noise would mispredict."""
    found = 0
    direction = -1
    last = np.nan
    for value in values:
        if value == last or not abs(value) < np.inf:
            continue
        now = int(value > last) if found else 2
        found += now != direction
        points[found - 1] = value
        direction = now
        last = value
    return found


@compiled
def _gated_reversals(values: Floats, gate: float, points: Floats) -> int:
    """The turning points that a move of at least `gate` follows or precedes; failing any, the two extremes."""
    low, high, rising = np.inf, -np.inf, False
    at = 0
    while at < len(values) and not high - low >= gate:
        value = values[at]
        at += 1
        if abs(value) < np.inf:
            if value < low:
                low, rising = value, False
            if value > high:
                high, rising = value, True
    if low > high:
        return 0
    points[0] = low if rising else high
    if low == high:
        return 1
    return _follow_swings(values[at:], gate, 1.0 if rising else -1.0, high if rising else low, points)


@compiled
def _follow_swings(values: Floats, gate: float, sign: float, start: float, points: Floats) -> int:
    """Appends to the one point found so far. Values are mirrored by `sign`, so that the signal is always rising."""
    found, at = 1, 0
    top = sign * start
    while at < len(values):
        if at + 4 <= len(values):
            # Most of a record is noise or slow movement, which this passes without a branch to mispredict.
            four = values[at : at + 4]
            a, b, c, d = sign * four[0], sign * four[1], sign * four[2], sign * four[3]
            highest = max(top, max(max(a, b), max(c, d)))
            if (highest - a < gate) & (highest - b < gate) & (highest - c < gate) & (highest - d < gate):
                top = highest
                at += 4
                continue
        value = sign * values[at]
        at += 1
        if abs(value) < np.inf:
            if top - value >= gate:
                points[found] = sign * top
                found += 1
                top, sign = -value, -sign
            else:
                top = max(top, value)
    points[found] = sign * top
    return found + 1


@compiled
def count_into(values: Floats, gate: float, residue: Floats, closed: Floats) -> tuple[int, int]:
    """Fills `closed` with (low, high) rows and `residue` with the rest; returns how many of each.

    `residue` must be as long as `values`, and `closed` half as long.
    """
    points = _gated_reversals(values, gate, residue) if gate > 0 else _reversals(values, residue)
    cycles = depth = 0
    for at in range(points):
        d = residue[at]
        while depth >= 3:
            a, b, c = residue[depth - 3], residue[depth - 2], residue[depth - 1]
            low, high = min(b, c), max(b, c)
            if not (low >= min(a, d)) & (high <= max(a, d)):
                break
            closed[cycles, 0], closed[cycles, 1] = low, high
            cycles += 1
            depth -= 2
        residue[depth] = d
        depth += 1
    return cycles, depth
