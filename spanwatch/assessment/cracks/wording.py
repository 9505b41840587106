"""What the assessment says of a watched crack."""

from collections.abc import Mapping

from spanwatch.analysis.cracks.record import Event, EventKind, Findings
from spanwatch.core.text import Text, sentences
from spanwatch.core.times import minute_text

NO_DATA = Text("The channel has no data yet.", "Für den Kanal liegen noch keine Daten vor.")
_WHAT = {
    "step": (
        "{channel} stepped by {size:+.3g} {unit} at {time}, which temperature does not explain.",
        "{channel} zeigt am {time} einen Sprung um {size:+.3g} {unit}, den die Temperatur nicht erklärt.",
    ),
    "drift": (
        "{channel} has drifted by {size:+.3g} {unit} at equal temperature, as of {time}.",
        "{channel} hat sich bei gleicher Temperatur allmählich um {size:+.3g} {unit} verändert (Stand {time}).",
    ),
    "range_growth": (
        "The traffic movement of {channel} has grown by {size:.3g} {unit} at equal gradient, as of {time}.",
        "Die Verkehrsschwingbreite von {channel} ist bei gleichem Temperaturunterschied um {size:.3g} {unit} gewachsen"
        " (Stand {time}).",
    ),
}
_PROVISIONAL = Text("It is provisional until it has lasted.", "Der Befund ist vorläufig, bis er Bestand hat.")
_INSPECT = Text(
    "Inspect the place for a new or wider crack, and the sensor's mounting.",
    "Die Stelle auf neue oder breitere Risse und die Befestigung des Sensors prüfen.",
)


def event_message(event: Event, channel: str, unit: str, safety: Text | None) -> Text:
    what = Text(*_WHAT[event.kind], channel=channel, size=event.size, unit=unit, time=minute_text(event.time_ns))
    back = Text(
        "It jumped back at {time}, as if a load had stood there.",
        "Am {time} ging der Sprung zurück, wie nach einer abgestellten Last.",
        time=minute_text(event.reversed_ns or 0),
    )
    return sentences(
        part
        for part in (
            what,
            back if event.reversed_ns else None,
            _INSPECT if event.confirmed_ns else _PROVISIONAL,
            safety,
        )
        if part
    )


def evidence_summary(event: Event, unit: str) -> Text:
    size = Text(
        "The threshold was {threshold:.2g} {unit} and the usual scatter {scatter:.2g} {unit}.",
        "Die Schwelle lag bei {threshold:.2g} {unit}, die übliche Streuung bei {scatter:.2g} {unit}.",
        threshold=event.threshold,
        scatter=event.scatter,
        unit=unit,
    )
    lasting = Text(
        "Since then the level has differed from the day before by {change:+.2g} {unit}.",
        "Seither weicht der Messwert um {change:+.2g} {unit} vom Vortag ab.",
        change=event.lasting or 0.0,
        unit=unit,
    )
    baseline = Text(
        "The top-decile movement learnt for the same conditions is {baseline:.3g} {unit}.",
        "Das angelernte 90-%-Quantil der Schwingbreite beträgt bei gleichen Bedingungen {baseline:.3g} {unit}.",
        baseline=event.baseline or 0.0,
        unit=unit,
    )
    return sentences(
        [size, *([] if event.lasting is None else [lasting]), *([] if event.baseline is None else [baseline])]
    )


def watch_summary(channel: str, unit: str, findings: Mapping[EventKind, Findings]) -> Text:
    steps = findings["step"]
    if steps.detectable is None:
        learning = Text(
            "{channel} is still learning and cannot detect a step yet.",
            "{channel} wird noch angelernt und kann noch keinen Sprung erkennen.",
            channel=channel,
        )
        return sentences(part for part in (learning, steps.reason) if part)
    return Text(
        "{channel} can detect a step of {size:.2g} {unit}.",
        "{channel} kann einen Sprung von {size:.2g} {unit} erkennen.",
        channel=channel,
        size=steps.detectable,
        unit=unit,
    )
