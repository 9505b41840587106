"""The four-point rainflow rule. Values are compared, never their differences, so rounding cannot change a decision."""

import numpy as np

from spanwatch.analysis.arrays import Floats, Ints
from spanwatch.analysis.kernels.compiled import compiled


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

    found = 1
    extreme = high if rising else low
    for value in values[at:]:
        ahead = value - extreme if rising else extreme - value
        if (ahead > 0 or -ahead >= gate) and abs(value) < np.inf:
            if ahead < 0:
                points[found] = extreme
                found += 1
                rising = not rising
            extreme = value
    points[found] = extreme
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


@compiled
def close_repeated(residues: Floats, lengths: Ints, gate: float) -> tuple[Floats, Ints]:
    """The cycles that each residue adds per round when repeated for ever, and which residue each came from."""
    closed = np.empty((len(residues) + 1, 2))
    owner = np.empty(len(residues) + 1, np.int64)
    longest = lengths.max() if len(lengths) else 0
    loop, rest = np.empty(longest + 1), np.empty(longest + 1)
    start = total = 0
    for index, length in enumerate(lengths):
        if length >= 2:
            top = np.argmax(residues[start : start + length])
            for step in range(length + 1):
                loop[step] = residues[start + (top + step) % length]
            cycles, left = count_into(loop[: length + 1], gate, rest, closed[total:])
            if left == 3:  # from the top to the bottom and back
                closed[total + cycles, 0], closed[total + cycles, 1] = rest[1], rest[0]
                cycles += 1
            owner[total : total + cycles] = index
            total += cycles
        start += length
    return closed[:total], owner[:total]


@compiled
def pair_points(points: Floats) -> tuple[Ints, Ints]:
    """The same rule by position: the (earlier, later) index of each closed cycle, and the indices of the residue."""
    pairs = np.empty((len(points) // 2, 2), np.int64)
    stack = np.empty(len(points), np.int64)
    cycles = depth = 0
    for at, d in enumerate(points):
        if depth and d == points[stack[depth - 1]]:
            continue
        if depth >= 2 and (d > points[stack[depth - 1]]) == (points[stack[depth - 1]] > points[stack[depth - 2]]):
            depth -= 1
        while depth >= 3:
            a, b, c = points[stack[depth - 3]], points[stack[depth - 2]], points[stack[depth - 1]]
            if min(b, c) < min(a, d) or max(b, c) > max(a, d):
                break
            pairs[cycles, 0], pairs[cycles, 1] = stack[depth - 2], stack[depth - 1]
            cycles += 1
            depth -= 2
        stack[depth] = at
        depth += 1
    return pairs[:cycles], stack[:depth]
