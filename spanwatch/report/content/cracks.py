"""A watched crack: what its detectors can find, and what they found."""

from collections.abc import Iterator

from spanwatch.core.text import Text
from spanwatch.report.content.model import Block, ChartRef, Column, Heading, Paragraph, Table, notes
from spanwatch.report.formatting import NOT_APPLICABLE, Mark, Moment, Number, Value, joined, phrase
from spanwatch.results.cracks import CrackEvent, CrackResult

EVENT_KINDS = {
    "step": Text("Step", "Sprung"),
    "drift": Text("Drift", "Drift"),
    "range_growth": Text("Growth of movement", "Zunahme der Rissbewegung"),
}
_STATES = {
    "learning": Mark(None, Text("learning", "lernt")),
    "watching": Mark("ok", Text("watching", "überwacht")),
    "withheld": Mark("no_data", Text("withheld", "ausgesetzt")),
    "unavailable": Mark(None, Text("unavailable", "nicht verfügbar")),
}


def crack_blocks(subject: str, crack: CrackResult) -> Iterator[Block]:
    yield Heading(Text("Watching for broken wires", "Überwachung auf Drahtbrüche"), "own")
    parts = [
        Text(
            "The effect of temperature is removed from the crack width; a change that remains is an event.",
            "Die Rissbreite wird vom Temperatureinfluss bereinigt; eine verbleibende Änderung ist ein Ereignis.",
        ),
        crack.summary,
    ]
    if crack.girder and crack.station:
        words = (
            "It watches station {station} of girder {girder}.",
            "Überwacht wird Schnitt {station} des Trägers {girder}.",
        )
        parts.append(phrase(*words, station=crack.station, girder=crack.girder))
    yield Paragraph(joined(parts, " "))
    headings = (
        Text("Detector", "Detektor"), Text("State", "Zustand"), Text("Smallest change found", "Nachweisgrenze"),
        Text("Present change", "Aktuelle Änderung"),
    )  # fmt: skip
    rows = [
        (EVENT_KINDS[kind], _STATES[each.state], _size(each.detectable, crack), _size(each.current, crack))
        for kind, each in crack.detectors.items()
    ]
    yield Table(None, [*map(Column, headings)], rows)
    yield from notes(
        joined([EVENT_KINDS[kind], each.reason], ": ") for kind, each in crack.detectors.items() if each.reason
    )
    yield ChartRef("width", subject)
    if crack.events:
        yield from _events(crack)


def _size(size: float | None, crack: CrackResult) -> Value:
    return NOT_APPLICABLE if size is None else Number(size, crack.unit, digits=2)


def _events(crack: CrackResult) -> Iterator[Block]:
    headings = (
        Text("Time", "Zeit"), Text("Kind", "Art"), Text("Size", "Größe"), Text("Threshold", "Schwelle"),
        Text("State", "Stand"), Text("Closed with", "Abschlussvermerk"),
    )  # fmt: skip
    rows = [
        (
            Moment(each.time),
            EVENT_KINDS[each.kind],
            _size(each.size, crack),
            _size(each.evidence.threshold, crack),
            _state(each),
            joined([Moment(each.closed.time, day_only=True), each.closed.by, each.closed.note]) if each.closed else "",
        )
        for each in crack.events
    ]
    yield Table(Text("Events", "Ereignisse"), [*map(Column, headings)], rows)
    for each in crack.events:
        yield Paragraph(joined([Moment(each.time), each.evidence.summary], ": "), note=True, detail=bool(each.closed))


def _state(event: CrackEvent) -> Mark:
    if event.closed:
        return Mark("ok", Text("closed", "abgeschlossen"))
    return (
        Mark("warning", Text("provisional", "vorläufig")) if event.provisional else Mark("alarm", Text("open", "offen"))
    )
