"""Mean level and traffic range of a bar gauge, tracked apart. Spanwatch's own method.

In the test of ASTRA report 695 the level jumped as cracks formed while the range stayed; and the range rises when a
slab loses the restraint behind its membrane compression.
"""

from dataclasses import dataclass

import numpy as np

from spanwatch.core.arrays import DAY_NS, HOUR_NS, MINUTE_NS, Floats, Ints

RECENT_DAYS = 7  # a whole week, so that a weekend does not move the median
REFERENCE_DAYS = 28
LOOK_NS = 100 * MINUTE_NS  # compared on each side of a step
_MIN_SIDE_NS = HOUR_NS  # of that must have data, to show that the step lasts
_SEPARATION = 0.5  # of the least step: the clearance between all levels before and all levels after


@dataclass(frozen=True)
class RangeTrend:
    """Medians of each day's largest range, so that neither a weekend nor one abnormal load moves them."""

    recent_mpa: float | None
    reference_mpa: float | None  # None until a week of days precedes the recent week


def range_trend(day_ns: Ints, peak_mpa: Floats, reference_from_ns: int | None = None) -> RangeTrend:
    """Compares the daily peak ranges of the last week with traffic and of up to four earlier weeks from the start."""
    day_ns, peak_mpa = day_ns[peak_mpa > 0], peak_mpa[peak_mpa > 0]
    if not len(peak_mpa):
        return RangeTrend(None, None)
    eligible = peak_mpa if reference_from_ns is None else peak_mpa[day_ns + DAY_NS > reference_from_ns]
    reference = eligible[:-RECENT_DAYS][:REFERENCE_DAYS]
    recent = float(np.median(peak_mpa[-RECENT_DAYS:]))
    return RangeTrend(recent, float(np.median(reference)) if len(reference) >= RECENT_DAYS else None)


def level_steps(start_ns: Ints, level_mpa: Floats, min_step_mpa: float) -> list[tuple[int, float]]:
    """Sudden, lasting changes of the windows' medians: (index of the first window at the new level, size).

    The levels of `LOOK_NS` before and after must be clearly apart, and at least an hour of each must be there.
    """
    steps: list[tuple[int, float]] = []
    # Across two windows, since the median of the window that holds the step can lie between the levels.
    for middle in np.flatnonzero(np.abs(level_mpa[2:] - level_mpa[:-2]) >= min_step_mpa) + 1:
        first, end = np.searchsorted(start_ns, (start_ns[middle] - LOOK_NS, start_ns[middle] + LOOK_NS + 1))
        if min(start_ns[middle] - start_ns[first], start_ns[end - 1] - start_ns[middle]) < _MIN_SIDE_NS:
            continue
        before, after = level_mpa[first:middle], level_mpa[middle + 1 : end]
        apart = max(after.min() - before.max(), before.min() - after.max())
        if apart >= _SEPARATION * min_step_mpa and not (steps and middle - steps[-1][0] < 2):
            size = float(np.median(after[:3]) - np.median(before[-3:]))
            moved = abs(level_mpa[middle] - before[-1]) >= abs(size) / 2
            steps.append((int(middle if moved else middle + 1), size))
    return steps
