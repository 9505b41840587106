"""A bar gauge day by day: its traffic range and its level, kept apart, and the steps of the level."""

import numpy as np

from spanwatch.analysis.fatigue.damage import sees_lorries
from spanwatch.analysis.slabs.bar_trend import level_steps
from spanwatch.assessment.context import Context
from spanwatch.assessment.fatigue.signal import Signal
from spanwatch.assessment.history import NEIGHBOUR_NS
from spanwatch.core.arrays import DAY_NS, Records, Span

# In MPa from the gauge's zero, a row per UTC day and chain. `peak` is the largest range within a window that was
# sampled fast enough for lorries and holds no step; zero without one.
BAR_DAY = np.dtype(
    [
        *((name, "i8") for name in ("day_ns", "first_ns", "last_ns")),
        *((name, "f8") for name in ("min", "max", "mean", "peak")),
    ]
)
STEP = np.dtype([("time_ns", "i8"), ("size", "f8")])


def bar_history(context: Context, subject: str, signal: Signal, min_step_mpa: float) -> tuple[Records, Records]:
    """Returns the gauge's `BAR_DAY` and `STEP` rows, oldest first."""
    days, steps = context.history.derive(
        f"bar/{subject}/{signal.channel}",
        f"{signal.key} {min_step_mpa}",
        (BAR_DAY, STEP),
        lambda span: _period(signal, span, min_step_mpa),
        neighbours=[signal.channel, *signal.thermometers],
        span=context.history.span([signal.channel]),
    )
    return np.sort(days, order="last_ns"), np.sort(steps, order="time_ns")


def _period(signal: Signal, span: Span, min_step_mpa: float) -> tuple[Records, Records]:
    wide = span[0] - NEIGHBOUR_NS, span[1] + NEIGHBOUR_NS
    extremes, all_windows = signal.extremes(wide), signal.history.windows(signal.channel, wide)
    days, steps = [], []
    for chain in np.unique(extremes["chain"]):
        rows = extremes[extremes["chain"] == chain]
        start_ns = rows["start_ns"]
        windows = all_windows[np.searchsorted(all_windows["start_ns"], start_ns)]
        # The temperature correction shifts a window as a whole, so its median keeps its place above its minimum.
        level = rows["min"] + (windows["median"] - windows["min"]) * signal.model_at(int(start_ns[0])).mpa_per_unit
        traffic = (rows["max"] - rows["min"]) * sees_lorries(windows)
        inside = (start_ns >= span[0]) & (start_ns < span[1])
        for index, size in level_steps(start_ns, level, min_step_mpa):
            traffic[index - 1 : index + 1] = 0
            if inside[index]:
                steps.append((start_ns[index], size))
        for day in np.unique(start_ns[inside] // DAY_NS):
            of_day = inside & (start_ns // DAY_NS == day)
            times_ns = day * DAY_NS, start_ns[of_day][0], rows["last_ns"][of_day][-1]
            stresses = rows["min"][of_day].min(), rows["max"][of_day].max(), np.median(level[of_day])
            days.append((*times_ns, *stresses, traffic[of_day].max()))
    return np.array(days, BAR_DAY), np.array(steps, STEP)
