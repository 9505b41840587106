"""The tables of `spanwatch export`. Each yields its header, then its rows."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from spanwatch.alerts.history import HISTORY_COLUMNS, history_rows
from spanwatch.analysis.sensors.reasons import Reason
from spanwatch.assessment.assessor import build_assessment
from spanwatch.assessment.context import Context
from spanwatch.assessment.fatigue.signal import Signal
from spanwatch.assessment.sensors.channels import channel_days
from spanwatch.core.arrays import DAY_NS, Span
from spanwatch.core.times import iso
from spanwatch.report.csv_table import Cell

Rows = Iterator[Sequence[Cell]]


def gradient_rows(context: Context, span: Span) -> Rows:
    yield "time", "section", "uniform_c", "delta_t_k"
    for section in context.bridge.sections:
        rows = context.gradients(section).rows
        for start_ns, *values in rows[(rows["start_ns"] >= span[0]) & (rows["start_ns"] < span[1])].tolist():
            yield iso(start_ns), section, *values


def cycle_rows(context: Context, span: Span) -> Rows:
    """Lists the cycles in the sensor's unit, each stamped with the start of the window in which it ends."""
    yield "time", "channel", "unit", "range", "mean", "count"
    for channel, settings in context.bridge.channels.items():
        for cycles in Signal.of_readings(context, channel).cycles(span) if settings.traits.follows_traffic else ():
            windows_ns, window = np.unique(cycles["window_ns"], return_inverse=True)
            times = [iso(start_ns) for start_ns in windows_ns]
            for at, values in zip(window, cycles[["range", "mean", "count"]].tolist(), strict=True):
                yield times[at], channel, settings.unit, *values


def damage_rows(context: Context, span: Span) -> Rows:
    """Lists the damage per gauge and UTC day. The days of a gauge add up to its figures in the assessment."""
    build_assessment(context)
    yield "day", "part", "id", "gauge", "measured", "unobserved", "coverage"
    for subject, gauges in context.gauge_damage.items():
        part, _, name = subject.partition(".")
        for channel, damage in gauges.items():
            days_ns, sums = damage.by_day()
            measured = np.where((sums["observed_s"] > 0) | (sums["measured"] > 0), sums["measured"], np.nan)
            figures = np.column_stack([measured, sums["unobserved"], sums["observed_s"] / sums["elapsed_s"]])
            for day_ns, values in zip(days_ns.tolist(), figures.tolist(), strict=True):
                if span[0] - DAY_NS < day_ns < span[1]:
                    yield iso(day_ns)[:10], part, name, channel, *values


def quality_rows(context: Context, span: Span) -> Rows:
    """Lists the accepted samples, and the rejected by reason, per channel and UTC day with data."""
    yield "day", "channel", "samples", "coverage", *(reason.name.lower() for reason in Reason)
    for channel in context.bridge.channels:
        days = channel_days(context, channel)
        for day in days[(days["day_ns"] > span[0] - DAY_NS) & (days["day_ns"] < span[1])]:
            rejected = (int(day["rejected"][reason]) for reason in Reason)
            yield iso(day["day_ns"])[:10], channel, int(day["samples"]), int(day["observed_ns"]) / DAY_NS, *rejected


def alert_rows(context: Context, span: Span) -> Rows:
    """Lists the history of alerts that the service has recorded."""
    yield HISTORY_COLUMNS
    yield from history_rows(context.site, context.bridge.id, span)


TABLES: dict[str, Callable[[Context, Span], Rows]] = {
    "gradients": gradient_rows,
    "cycles": cycle_rows,
    "damage": damage_rows,
    "quality": quality_rows,
    "alerts": alert_rows,
}
