"""The width of a watched crack, with its events."""

from dataclasses import replace

import numpy as np

from spanwatch.core.arrays import HOUR_NS, Floats, Ints
from spanwatch.core.text import Text
from spanwatch.report.charts import styles
from spanwatch.report.charts.chart import ChartInfo
from spanwatch.report.charts.envelope import envelope, resolution_note, step_for, with_gaps
from spanwatch.report.charts.plot import NO_READINGS, Axis, Layer, NoBasisError, Plot, TimeAxis, layer, padded
from spanwatch.report.content.cracks import EVENT_KINDS
from spanwatch.report.formatting import Moment, Number, joined, unit_text
from spanwatch.results.cracks import CrackEvent, CrackResult

WIDTH = ChartInfo(
    "width",
    Text("Crack width, compensated for temperature", "Temperaturbereinigte Rissbreite"),
    Text(
        "The change in the traffic-free reading, as measured and less what temperature explains, with its events.",
        "Änderung des verkehrsfreien Messwerts, gemessen und um den Temperatureinfluss bereinigt, mit den erkannten "
        "Ereignissen.",
    ),
    follows_period=True,
)
_KINDS = EVENT_KINDS | {"range_growth": Text("Range growth", "Zunahme der Rissbewegung")}
_EVENTS_NAMED = 4


def width_plot(result: CrackResult, time_ns: Ints, measured: Floats, compensated: Floats, time: TimeAxis) -> Plot:
    """Plots the measured and compensated width from the whole record's hourly values, relative to its first day."""
    within = (time_ns > time.span[0] - HOUR_NS) & (time_ns < time.span[1])
    if not np.isfinite(measured[within]).any():
        raise NoBasisError(NO_READINGS)
    change = (measured - np.median(measured[np.isfinite(measured)][:24]))[within]
    step_ns = step_for(time.span, HOUR_NS)
    raw = envelope(time_ns[within], change, change, change, step_ns)
    x, low, high = with_gaps(raw["start_ns"], step_ns, raw["min"], raw["max"])
    label = Text("As measured", "Gemessen")
    layers = [
        layer("band", label, styles.GREY_FILL, x=x, y=low, y2=high)
        if step_ns > HOUR_NS
        else layer("line", label, styles.FAINT_TRACE, x=x, y=low)
    ]
    rest = compensated[within]
    steps = envelope(time_ns[within], rest, rest, rest, step_ns)
    x, middle = with_gaps(steps["start_ns"], step_ns, steps["median"])
    layers.append(layer("line", Text("Compensated", "Temperaturbereinigt"), styles.MEASURED, x=x, y=middle))
    layers += _events([each for each in result.events if time.span[0] <= each.time < time.span[1]], result, time)
    notes = [resolution_note(step_ns), result.summary]
    if not len(steps):
        notes.append(
            Text("There are too few temperatures to compensate.", "Für eine Bereinigung fehlen Temperaturwerte.")
        )
    unit = unit_text(result.unit, "en")
    title = Text("Change since first day [{unit}]", "Änderung seit Messbeginn [{unit}]", unit=unit)
    return Plot(time, Axis(title, padded([*low, *high, *middle])), layers, notes)


def _events(events: list[CrackEvent], result: CrackResult, time: TimeAxis) -> list[Layer]:
    """Draws the events. If they are few, each has its own entry in the legend."""
    groups: dict[str, tuple[Text, styles.Style, list[CrackEvent]]] = {}
    for event in events:
        state, style = Text("confirmed", "bestätigt"), styles.LIMIT
        if event.closed:
            state, style = Text("closed", "abgeschlossen"), replace(styles.REFERENCE, width=1.5)
        elif event.provisional:
            state, style = Text("provisional", "vorläufig"), styles.WARNING
        label = joined([Text("Event", "Ereignis"), state])
        if len(events) <= _EVENTS_NAMED:
            what = joined([_KINDS[event.kind], Number(event.size, result.unit, digits=2)], " ")
            label = joined([what, Moment(event.time, time.timezone, day_only=True), state])
        groups.setdefault(label, (label, style, []))[2].append(event)
    return [
        layer("rule", label, style, [_KINDS[each.kind] for each in members], x=[each.time for each in members])
        for label, style, members in groups.values()
    ]
