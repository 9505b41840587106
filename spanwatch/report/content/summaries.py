"""The figures behind each verdict, in a sentence or two."""

from collections.abc import Iterator
from typing import assert_never

from spanwatch.analysis.corrosion.model import REQUIRED_GAMMA_Q
from spanwatch.core.part_kinds import split_subject
from spanwatch.core.text import Text
from spanwatch.report.formatting import STANDING_WORDS, Number, count, damage, joined, phrase, utilisation, years
from spanwatch.results.assessment import Assessment
from spanwatch.results.corrosion import GirderResult
from spanwatch.results.cracks import CrackResult
from spanwatch.results.fatigue import FatigueResult
from spanwatch.results.joints.joint import JointResult
from spanwatch.results.joints.opening import Opening
from spanwatch.results.members import CheckResult

_CHECKS = {
    "flm3": Text("load model 3", "ELM\N{NO-BREAK SPACE}3"),
    "flm4": Text("load model 4", "ELM\N{NO-BREAK SPACE}4"),
    "guideline_1998": Text("1998 guideline", "Handlungsanweisung 1998"),
    "din_4227": Text("DIN 4227", "DIN 4227"),
}


def summary(assessment: Assessment, subject: str) -> Text:
    """The key figures of a judged part."""
    kind, name = split_subject(subject)
    match kind:
        case "joints":
            parts = _joint(assessment, subject, assessment.joints[name])
        case "slabs":
            parts = _fatigue(assessment.slabs[name])
        case "girders":
            parts = _girder(assessment.girders[name])
        case "cracks":
            parts = _crack(assessment.cracks[name])
        case "checks":
            parts = _check(assessment.checks[name])
        case "sections" | "channels":
            raise KeyError(subject)
        case _:
            assert_never(kind)
    return joined(parts, " ") or Text("Nothing is measured or calculated.", "Weder gemessen noch nachgerechnet.")


def gamma_q(value: float | None) -> Number:
    return Number(value, decimals=2, limit=REQUIRED_GAMMA_Q)


def sentence(text: Text) -> Text:
    """With a full stop."""
    return text if text.endswith((".", "!", "?")) else joined([text, "."], "")


def _fatigue(detail: FatigueResult) -> Iterator[Text]:
    if not detail.gauges:
        return
    if detail.damage.total is None:
        yield Text("No measured damage yet.", "Noch keine gemessene Schädigung.")
        yield from _prior(detail)
        return
    yield phrase(
        "Damage {total}, remaining life {life}{provisional}.",
        "Schädigung {total}, Restnutzungsdauer {life}{provisional}.",
        total=damage(detail.damage.total, lower_bound=detail.damage.lower_bound),
        life=years(detail.remaining_years, upper_bound=detail.damage.lower_bound),
        provisional=Text(" (provisional)", " (vorläufig)") if detail.damage.provisional else "",
    )


def _prior(detail: FatigueResult) -> Iterator[Text]:
    if detail.damage.prior:
        yield phrase("Prior damage {prior}.", "Vorschädigung {prior}.", prior=damage(detail.damage.prior))


def _joint(assessment: Assessment, subject: str, joint: JointResult) -> Iterator[Text]:
    yield from _prior(joint) if joint.recalculation.reason and not joint.gauges else _fatigue(joint)
    yield from (_opening(each) for each in (joint.opening, joint.top_opening) if each and each.gauge)
    figures = {each.rule: each.value for each in assessment.conditions}
    for prefix, title in (("", Text("Calculated", "Rechnerisch")), ("calibrated.", Text("Calibrated", "Kalibriert"))):
        rules = {check: f"{subject}.{prefix}{check}" for check in _CHECKS}
        made = {check: figures[rule] for check, rule in rules.items() if rule in figures}
        if made and not (prefix and all(value is None for value in made.values())):
            results = (_result(check, value) for check, value in made.items())
            yield phrase("{title}: {results}.", "{title}: {results}.", title=title, results=joined(results, "; "))


def _result(check: str, value: float | None) -> Text:
    symbol, figure = ("D", damage(value)) if check == "flm4" else ("η", utilisation(value))
    result = joined([symbol, "=", figure] if figure.known else [symbol, figure], "\N{NO-BREAK SPACE}")
    return phrase("{result} ({check})", "{result} ({check})", result=result, check=_CHECKS[check])


def _opening(opening: Opening) -> Text:
    words = {
        "opens": ("{face} opens at {gradient}.", "{face} öffnet sich bei {gradient}."),
        "closed": ("{face} was seen shut as far as {gradient}.", "{face} blieb bis {gradient} geschlossen."),
        "undetermined": ("Opening is undetermined.", "Öffnungspunkt unbestimmt."),
    }[opening.state]
    if opening.may_be_open:
        words = "{face} may be open.", "{face} ist möglicherweise offen."
    face = Text("The top face", "Die Oberseite") if opening.face == "top" else Text("The joint", "Die Fuge")
    return phrase(*words, face=face, gradient=Number(opening.delta_t_k, "K", 1))


def _girder(girder: GirderResult) -> Iterator[Text]:
    yield phrase(
        "Crack before failure is shown at {good} of {all} stations.",
        "Ankündigungsverhalten in {good} von {all} Schnitten nachgewiesen.",
        good=count(sum(bool(station.warns) for station in girder.stations)),
        all=count(len(girder.stations)),
    )
    if girder.governing_station:
        yield phrase(
            "Lowest gamma_q = {figure} at {station} (1.1 required).",
            "Kleinstes gamma_q = {figure} bei {station} (erforderlich 1,1).",
            figure=gamma_q(girder.gamma_q),
            station=girder.governing_station,
        )
    if girder.broken_wires:
        yield phrase("Wires known broken: {n}.", "Bekannte Drahtbrüche: {n}.", n=count(girder.broken_wires))
    if girder.standing != "rule":
        yield sentence(STANDING_WORDS[girder.standing])


def _crack(crack: CrackResult) -> Iterator[Text]:
    if unclosed := sum(not event.closed for event in crack.events):
        yield phrase("Open events: {n}.", "Offene Ereignisse: {n}.", n=count(unclosed))
    elif crack.status == "ok":
        yield Text("No open event.", "Kein offenes Ereignis.")
    yield sentence(crack.summary)


def _check(check: CheckResult) -> Iterator[Text]:
    yield sentence(check.title)
    yield sentence(check.summary)
    if check.standing != "rule":
        yield sentence(STANDING_WORDS[check.standing])
