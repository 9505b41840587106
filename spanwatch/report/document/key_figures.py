"""The figures that one report compares with the next. Their names are stored in issued reports."""

from collections.abc import Callable
from typing import Any

from spanwatch.analysis.text import Text
from spanwatch.report.content.summaries import gamma_q
from spanwatch.report.content.verdicts import status_of, subjects
from spanwatch.report.formatting import Mark, Number, Value, count, damage, utilisation, years
from spanwatch.results.assessment import Assessment
from spanwatch.results.report import KeyFigure

_FIGURES: dict[str, tuple[Text, Callable[[Any], Value]]] = {
    "status": (Text("Verdict", "Bewertung"), Mark),
    "damage": (Text("Total damage", "Gesamtschädigung"), damage),
    "remaining_years": (Text("Remaining life", "Restnutzungsdauer"), years),
    "opening_k": (Text("Opens at", "Öffnet bei"), lambda value: Number(value, "K", 1)),
    "flm3": (Text("Utilisation, load model 3", "Ausnutzung, ELM 3"), utilisation),
    "flm4": (Text("Damage, load model 4", "Schädigung, ELM 4"), damage),
    "guideline_1998": (Text("Utilisation, 1998 guideline", "Ausnutzung, Handlungsanweisung 1998"), utilisation),
    "din_4227": (Text("Utilisation, DIN 4227", "Ausnutzung, DIN 4227"), utilisation),
    "calibrated.flm3": (Text("Load model 3, calibrated", "ELM 3, kalibriert"), utilisation),
    "calibrated.flm4": (Text("Load model 4, calibrated", "ELM 4, kalibriert"), damage),
    "calibrated.guideline_1998": (Text("1998 guideline, calibrated", "Handlungsanweisung, kalibriert"), utilisation),
    "gamma_q": (Text("Lowest gamma_q", "Kleinstes gamma_q"), gamma_q),
    "warning_stations": (Text("Stations that give warning", "Schnitte mit Ankündigung"), count),
    "broken_wires": (Text("Wires known broken", "Bekannte Drahtbrüche"), count),
    "open_events": (Text("Open events", "Offene Ereignisse"), count),
    "utilisation": (Text("Utilisation", "Ausnutzung"), utilisation),
}


def key_figures(assessment: Assessment) -> dict[str, dict[str, KeyFigure]]:
    return {
        subject: {"status": status_of(assessment, subject), **_of(assessment, subject)}
        for subject in subjects(assessment)
    }


def label_of(figure: str) -> Text:
    return _FIGURES[figure][0]


def value_of(figure: str, value: KeyFigure) -> Value:
    return _FIGURES[figure][1](value)


def is_known(figure: str) -> bool:
    """A report from another release may hold others."""
    return figure in _FIGURES


def _of(assessment: Assessment, subject: str) -> dict[str, float | None]:
    kind, _, name = subject.partition(".")
    part = getattr(assessment, kind)[name]
    if kind == "checks":
        return {"utilisation": part.utilisation}
    if kind == "cracks":
        return {"open_events": sum(not event.closed for event in part.events)}
    if kind == "girders":
        warning = sum(bool(station.warns) for station in part.stations)
        return {"gamma_q": part.gamma_q, "warning_stations": warning, "broken_wires": part.broken_wires}
    figures = {"damage": part.damage.total, "remaining_years": part.remaining_years}
    if kind == "joints":
        figures["opening_k"] = part.opening.delta_t_k if part.opening.state == "opens" else None
        # Which row of a check governs is settled where its condition is reported.
        reported = {each.rule: each.value for each in assessment.conditions}
        checks = (key for key in _FIGURES if key not in figures and f"{subject}.{key}" in reported)
        figures |= {key: reported[f"{subject}.{key}"] for key in checks}
    return figures
