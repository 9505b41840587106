"""Turns screened samples into window summaries."""

import numpy as np

from spanwatch.analysis.counting.kernel import count_into
from spanwatch.analysis.sensors.reasons import Reason, Reasons
from spanwatch.analysis.sensors.screening_kernel import mark_clipping
from spanwatch.core.arrays import HOUR_NS, MINUTE_NS, Floats, Ints, Records
from spanwatch.core.kernels.compiled import compiled

_CLIPPED = int(Reason.CLIPPED)
_WORTH_SAMPLING, _SAMPLING_STEP, _LARGEST_SAMPLE = 1000, 23, 1000


@compiled
def _median(values: Floats, below: Floats, above: Floats) -> float:
    """`below` and `above` are scratch space. A sample narrows many values down to those near the middle."""
    count = len(values)
    lower_rank, upper_rank = (count - 1) // 2, count // 2
    if count >= _WORTH_SAMPLING:
        low, high = _sampled(values, -1, below, above), _sampled(values, 1, below, above)
        under = near = 0
        for at in range(count):
            value = values[at]
            below[np.uint64(near)] = value
            under += value < low
            near += (value >= low) & (value <= high)
        if under <= lower_rank and upper_rank < under + near:
            return _between_ranks(below, above, near, lower_rank - under, upper_rank - under)
    for at in range(count):
        below[at] = values[at]
    return _between_ranks(below, above, count, lower_rank, upper_rank)


@compiled
def _sampled(values: Floats, side: int, below: Floats, above: Floats) -> float:
    """A value that most likely lies a little to this side of the median."""
    step = max(_SAMPLING_STEP, len(values) // _LARGEST_SAMPLE)
    count = len(values) // step
    for at in range(count):
        below[at] = values[at * step]
    rank = count // 2 + side * int(1.2 * np.sqrt(count))
    return _between_ranks(below, above, count, rank, rank)


@compiled
def _between_ranks(below: Floats, above: Floats, count: int, lower_rank: int, upper_rank: int) -> float:
    """Midway between the values of two adjoining ranks in `below`: quickselect that copies instead of branching."""
    lower = upper = np.nan
    while True:
        a, b, c = below[count // 4], below[count // 2], below[3 * count // 4]
        pivot = max(min(a, b), min(max(a, b), c))
        smaller = larger = 0
        for at in range(count):
            value = below[at]
            below[np.uint64(smaller)] = value  # unsigned, to spare the check for a negative index
            above[np.uint64(larger)] = value
            smaller += value < pivot
            larger += value > pivot
        if smaller <= lower_rank < count - larger:
            lower = pivot
        if smaller <= upper_rank < count - larger:
            upper = pivot
        if lower == lower and upper == upper:
            return (lower + upper) / 2
        if (lower_rank if lower != lower else upper_rank) < smaller:
            count = smaller
        else:
            lower_rank -= count - larger
            upper_rank -= count - larger
            below, above, count = above, below, larger


@compiled
def _spacing_ns(time_ns: Ints, first: int, after: int, steps: Floats, below: Floats, above: Floats) -> int:
    count = after - first - 1
    if count == 0:
        before = time_ns[first] - time_ns[first - 1] if first else HOUR_NS + 1
        behind = time_ns[after] - time_ns[first] if after < len(time_ns) else HOUR_NS + 1
        return int(min(before, behind)) if min(before, behind) <= HOUR_NS else 0
    usual = time_ns[first + count // 2 + 1] - time_ns[first + count // 2]
    earlier, later = time_ns[first : after - 1], time_ns[first + 1 : after]
    alike = 0
    for at in range(count):
        alike += later[at] - earlier[at] == usual
    if 2 * alike > count:
        return int(usual)
    for at in range(count):
        steps[at] = later[at] - earlier[at]
    return int(_median(steps[:count], below, above))


@compiled
def _extremes(values: Floats) -> tuple[float, float]:
    low = high = low_2 = high_2 = values[-1]  # two of each, so that neither waits for the other
    for pair in range(len(values) // 2):
        one, other = values[2 * pair], values[2 * pair + 1]
        low, high, low_2, high_2 = min(low, one), max(high, one), min(low_2, other), max(high_2, other)
    return min(low, low_2), max(high, high_2)


@compiled
def _has_flat_top(values: Floats, low: float, high: float) -> bool:
    """Whether three samples in a row are at an extreme."""
    first, second, third, found = values[:-2], values[1:-1], values[2:], 0
    for at in range(len(third)):
        found += (first[at] == second[at]) & (second[at] == third[at]) & ((third[at] == low) | (third[at] == high))
    return found > 0


@compiled
def _keep_accepted(time_ns: Ints, values: Floats, reasons: Reasons, kept_ns: Ints, kept: Floats) -> int:
    count = 0
    for at in range(len(values)):
        kept_ns[count], kept[count] = time_ns[at], values[at]
        count += reasons[at] == 0
    return count


@compiled
def _first_from(time_ns: Ints, edge_ns: int) -> int:
    low, high = 0, len(time_ns)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if time_ns[middle] < edge_ns else (low, middle)
    return low


@compiled
def _has_any(reasons: Reasons) -> bool:
    seen = np.uint8(0)
    for at in range(len(reasons)):
        seen |= reasons[at]
    return bool(seen)


@compiled
def _fill_minutes(start_ns: int, time_ns: Ints, values: Floats, minutes: Records, below: Floats, above: Floats) -> int:
    filled = first = 0
    while first < len(values):
        minute_ns = time_ns[first] - time_ns[first] % MINUTE_NS
        after = _first_from(time_ns, minute_ns + MINUTE_NS)
        minute = minutes[filled]
        minute["start_ns"] = max(minute_ns, start_ns)
        minute["samples"] = after - first
        minute["min"], minute["max"] = _extremes(values[first:after])
        minute["median"] = _median(values[first:after], below, above)
        filled, first = filled + 1, after
    return filled


@compiled
def summarise_into(
    time_ns: Ints, values: Floats, reasons: Reasons, firsts: Ints, afters: Ints, gate: float,
    windows: Records, minutes: Records, cycles: Floats, residue: Floats,
    kept_ns: Ints, kept: Floats, below: Floats, above: Floats, clipped: Reasons,
) -> tuple[int, int, int]:  # fmt: skip
    """Fills `windows`, `minutes`, `cycles` and `residue`, and returns the rows used of the last three.

    A negative gate counts no cycles. The last five arguments are scratch space, as long as the longest window.
    """
    minute_rows = cycle_rows = residue_rows = 0
    for index in range(len(windows)):
        window, first, after = windows[index], firsts[index], afters[index]
        window["until_ns"] = time_ns[after - 1]
        window["spacing_ns"] = _spacing_ns(time_ns, first, after, kept, below, above)
        accepted_ns, accepted = time_ns[first:after], values[first:after]
        if _has_any(reasons[first:after]):
            for reason in reasons[first:after]:
                window["rejected"][reason] += reason > 0
            count = _keep_accepted(accepted_ns, accepted, reasons[first:after], kept_ns, kept)
            accepted_ns, accepted = kept_ns[:count], kept[:count]
        if len(accepted) == 0:
            window["min"] = window["max"] = window["median"] = np.nan
            continue

        low, high = _extremes(accepted)
        if gate >= 0 and _has_flat_top(accepted, low, high):
            clipped[: len(accepted)] = 0
            window["rejected"][_CLIPPED] = mark_clipping(accepted, low, high, clipped)
            count = _keep_accepted(accepted_ns, accepted, clipped, kept_ns, kept)
            accepted_ns, accepted = kept_ns[:count], kept[:count]
        window["samples"], window["min"], window["max"] = len(accepted), low, high
        window["first_ns"], window["last_ns"] = accepted_ns[0], accepted_ns[-1]
        window["median"] = _median(accepted, below, above)
        window["minutes"] = _fill_minutes(
            window["start_ns"], accepted_ns, accepted, minutes[minute_rows:], below, above
        )
        minute_rows += window["minutes"]
        if gate >= 0:
            window["cycles"], window["residue"] = count_into(
                accepted, gate, residue[residue_rows:], cycles[cycle_rows:]
            )
            cycle_rows += window["cycles"]
            residue_rows += window["residue"]
    return minute_rows, cycle_rows, residue_rows
