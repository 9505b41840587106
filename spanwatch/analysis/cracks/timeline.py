"""The time axis of a record: its usual spacing, its gaps, and each day's training period."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanwatch.core.arrays import DAY_NS, WINDOW_NS, Floats, Ints

LEARNING_DAYS = 7  # a week has seen every kind of traffic
LEARNING_READINGS = 120
TRAINING_DAYS = 28
_TRAINING_READINGS = 600
_UNSETTLED = 24  # newest readings left out of training, as their residuals still depend on later ones
_SPACINGS_NS = WINDOW_NS * np.array([1, 2, 3, 6, 12, 18, 24, 36, 48, 72, 144])


def _usual_spacing_ns(time_ns: Ints) -> Ints:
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
    """Readings thinned to their usual spacing. Each day trains on earlier days; the learning period on itself."""

    rows: Ints  # of the record: one per burst, where it comes in bursts
    time_ns: Ints
    interval: Floats  # before each reading, in usual spacings
    spacing_ns: Ints
    day: Ints  # counts only days with data
    training: Ints  # per day: start and stop index of its training readings
    first_judged: int  # the first reading after the learning period

    def trained(self, values: Floats, summary: Callable[[Floats], float]) -> Floats:
        """For each reading, `summary` of the `values` in its day's training period."""
        # Every fifth value is enough for a scale, and a stride coprime to the day's length samples every hour.
        return np.array([summary(values[a : b : 5 if b - a > 3000 else 1]) for a, b in self.training])[self.day]


def timeline_of(time_ns: Ints) -> Timeline | None:
    """The timeline of windows with these ascending start times; None until the learning period is complete."""
    if len(time_ns) <= LEARNING_READINGS:
        return None
    spacing_ns = _usual_spacing_ns(time_ns)
    rows = np.flatnonzero(np.r_[True, time_ns[1:] // spacing_ns[1:] != time_ns[:-1] // spacing_ns[1:]])
    time_ns, spacing_ns = time_ns[rows], spacing_ns[rows]
    _, starts, day = np.unique(time_ns // DAY_NS, return_index=True, return_inverse=True)
    first = max(LEARNING_DAYS, int(np.searchsorted(starts, LEARNING_READINGS)))
    if first >= len(starts):
        return None
    today = np.arange(len(starts)).clip(first)
    end = starts[today] - _UNSETTLED
    begin = np.minimum(starts[(today - TRAINING_DAYS).clip(0)], (end - _TRAINING_READINGS).clip(0))
    interval = np.r_[1.0, np.diff(time_ns) / spacing_ns[1:]]
    return Timeline(rows, time_ns, interval, spacing_ns, day, np.column_stack([begin, end]), int(starts[first]))
