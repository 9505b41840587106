"""Mean level and traffic range of a bar gauge, tracked apart. Spanwatch's own method.

In the test of ASTRA report 695 the level jumped as cracks formed while the range stayed; and the range rises when a
slab loses the restraint behind its membrane compression.
"""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.arrays import DAY_NS, HOUR_NS, Floats, Ints

RECENT_DAYS = 7
REFERENCE_DAYS = 28
_LASTING_WINDOWS = 18
_LONGEST_GAP_NS = 2 * HOUR_NS


@dataclass(frozen=True)
class RangeTrend:
    """Medians of each day's largest range, so that neither a weekend nor one abnormal load moves them."""

    recent_mpa: float | None
    reference_mpa: float | None  # None until a week of days precedes the recent week


def range_trend(day_ns: Ints, peak_mpa: Floats, reference_from_ns: int | None = None) -> RangeTrend:
    """The newest week of days with traffic, and up to four weeks from the start that do not overlap it."""
    day_ns, peak_mpa = day_ns[peak_mpa > 0], peak_mpa[peak_mpa > 0]
    if not len(peak_mpa):
        return RangeTrend(None, None)
    eligible = peak_mpa if reference_from_ns is None else peak_mpa[day_ns + DAY_NS > reference_from_ns]
    reference = eligible[:-RECENT_DAYS][:REFERENCE_DAYS]
    recent = float(np.median(peak_mpa[-RECENT_DAYS:]))
    return RangeTrend(recent, float(np.median(reference)) if len(reference) >= RECENT_DAYS else None)


def level_steps(start_ns: Ints, level_mpa: Floats, min_step_mpa: float) -> list[tuple[int, float]]:
    """Sudden changes of the windows' medians that last three hours: (index of the first window after it, size)."""
    steps: list[tuple[int, float]] = []
    # Across two windows, since the median of the window that holds the step can lie between the levels.
    jump = level_mpa[2:] - level_mpa[:-2]
    joined = start_ns[2:] - start_ns[:-2] <= _LONGEST_GAP_NS
    for middle in np.flatnonzero((np.abs(jump) >= min_step_mpa) & joined) + 1:
        before, after = (
            level_mpa[max(middle - _LASTING_WINDOWS, 0) : middle],
            level_mpa[middle + 1 :][:_LASTING_WINDOWS],
        )
        if min(len(before), len(after)) < _LASTING_WINDOWS or (steps and middle - steps[-1][0] < _LASTING_WINDOWS):
            continue
        size = float(after[1] - before[-1])
        apart = after.min() - before.max() if size > 0 else before.min() - after.max()
        if apart >= min_step_mpa / 2:
            moved = abs(level_mpa[middle] - level_mpa[middle - 1]) >= abs(size) / 2
            steps.append((int(middle if moved else middle + 1), size))
    return steps


def daily_peaks(start_ns: Ints, range_mpa: Floats) -> tuple[Ints, Floats]:
    """Each UTC day's start and the largest range of its windows."""
    if not len(start_ns):
        return start_ns, range_mpa
    days, first = np.unique(start_ns - start_ns % DAY_NS, return_index=True)
    return days, np.maximum.reduceat(range_mpa, first)
