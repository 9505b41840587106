"""The rhythm of a record: its usual spacing, its gaps, and which readings each day may learn from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanwatch.core.arrays import DAY_NS, WINDOW_NS, Floats, Ints

LEARNING_DAYS = 7  # a week has seen every kind of traffic
LEARNING_READINGS = 120
MEMORY_DAYS = 28
_MEMORY_READINGS = 600
_UNSETTLED = 24  # the newest readings, whose figures still depend on what follows
_SPACINGS_NS = WINDOW_NS * np.array([1, 2, 3, 6, 12, 18, 24, 36, 48, 72, 144])


def usual_spacing_ns(time_ns: Ints) -> Ints:
    """For each reading, the spacing that covered nine in ten intervals of the week before."""
    day = np.unique(time_ns // DAY_NS, return_inverse=True)[1]
    days, kinds = int(day[-1]) + 1, len(_SPACINGS_NS)
    kind = np.searchsorted(_SPACINGS_NS, np.diff(time_ns)).clip(max=kinds - 1)
    counts = np.bincount(day[1:] * kinds + kind, minlength=days * kinds).reshape(days, kinds)
    so_far = np.vstack([np.zeros(kinds), counts.cumsum(axis=0).cumsum(axis=1)])
    end = np.arange(days).clip(min(LEARNING_DAYS, days))
    week = so_far[end] - so_far[(end - LEARNING_DAYS).clip(0)]
    return np.asarray(_SPACINGS_NS[np.argmax(week >= 0.9 * week[:, -1:], axis=1)][day])


@dataclass(frozen=True)
class Timeline:
    """Evenly spaced readings. Each day learns from earlier ones only; the days of learning share what they gave."""

    rows: Ints  # of the record: one per burst, where it comes in bursts
    time_ns: Ints
    stretch: Floats  # the interval before each reading, in usual spacings
    spacing_ns: Ints
    day: Ints  # counts only days with data
    memory: Ints  # per day: first and last-plus-one reading that it learns from
    learnt: int  # the first reading after the learning period

    def learn(self, values: Floats, summary: Callable[[Floats], float]) -> Floats:
        """For each reading, a summary of the values that its day may learn from."""
        # Every fifth value is plenty for a spread, and a stride that is prime to the day visits every hour.
        return np.array([summary(values[a : b : 5 if b - a > 3000 else 1]) for a, b in self.memory])[self.day]


def timeline_of(time_ns: Ints) -> Timeline | None:
    """None while the record is too short to learn from."""
    if len(time_ns) <= LEARNING_READINGS:
        return None
    spacing_ns = usual_spacing_ns(time_ns)
    rows = np.flatnonzero(np.r_[True, time_ns[1:] // spacing_ns[1:] != time_ns[:-1] // spacing_ns[1:]])
    time_ns, spacing_ns = time_ns[rows], spacing_ns[rows]
    _, starts, day = np.unique(time_ns // DAY_NS, return_index=True, return_inverse=True)
    first = max(LEARNING_DAYS, int(np.searchsorted(starts, LEARNING_READINGS)))
    if first >= len(starts):
        return None
    today = np.arange(len(starts)).clip(first)
    end = starts[today] - _UNSETTLED
    begin = np.minimum(starts[(today - MEMORY_DAYS).clip(0)], (end - _MEMORY_READINGS).clip(0))
    stretch = np.r_[1.0, np.diff(time_ns) / spacing_ns[1:]]
    return Timeline(rows, time_ns, stretch, spacing_ns, day, np.column_stack([begin, end]), int(starts[first]))
