"""The verdict on each joint, slab, girder, crack and check, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import assert_never

from spanwatch.config.alerts import NO_DATA_RULE
from spanwatch.core.part_kinds import PART_TRAITS, READING_ORDER, kind_of, split_subject
from spanwatch.core.text import Text
from spanwatch.report.content.model import Column, Paragraph, Table
from spanwatch.report.content.summaries import summary
from spanwatch.report.formatting import Mark, joined, phrase
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import STATUS_ORDER, Severity, Status, worst

_UNQUOTED = str.maketrans("[", ".", "]\"'")


@dataclass(frozen=True)
class Finding:
    """Something that is not fine. `subject` is the part it is about, or "" for the bridge or the service."""

    rule: str
    subject: str
    severity: Severity
    message: Text


@dataclass(frozen=True)
class Verdict:
    subject: str
    title: Text
    mark: Mark
    summary: Text


def title_of(subject: str) -> Text:
    """Such as "Coupling joint KF1" for "joints.KF1"."""
    kind, name = split_subject(subject)
    # Or "Deck slab deck" would read as a slip of the pen.
    words = ("{kind} “{name}”", "{kind} „{name}“") if name[:1].islower() else ("{kind} {name}",) * 2
    return phrase(*words, kind=PART_TRAITS[kind].title, name=name)


def findings(assessment: Assessment, subject: str | None = None) -> list[Finding]:
    """The worst first. Those of a subject include those of the sensors that it rests on."""
    about = _parts_by_rule(assessment)
    found = {
        each.rule: Finding(each.rule, about[each.rule], each.status, each.message)
        for each in assessment.conditions
        # A rule of the bridge file counts once it fires, which may take a while.
        if each.status is not None and each.status != "ok" and each.rule.startswith(f"{each.subject}.")
    }
    for alert in assessment.alerts:
        # The one alert on missing data stands for conditions that are listed singly.
        summed_up = alert.rule == NO_DATA_RULE and any(each.severity == "no_data" for each in found.values())
        if alert.state == "firing" and alert.rule not in found and not summed_up:
            found[alert.rule] = Finding(alert.rule, about.get(alert.rule, ""), alert.severity, alert.message)
    roots = None if subject is None else [subject, *_sensors(assessment, subject)]
    chosen = (each for each in found.values() if roots is None or each.subject in roots)
    return sorted(chosen, key=lambda each: -STATUS_ORDER.index(each.severity))


def status_of(assessment: Assessment, subject: str) -> Status | None:
    """None where nothing about it could be judged."""
    statuses: list[Status] = [each.severity for each in findings(assessment, subject)]
    about = _parts_by_rule(assessment)
    statuses += ["ok" for each in assessment.conditions if each.status and about[each.rule] == subject]
    return worst(statuses) if statuses else None


def verdicts(assessment: Assessment) -> list[Verdict]:
    return [
        Verdict(subject, title_of(subject), Mark(status_of(assessment, subject)), _summary(assessment, subject))
        for subject in assessment.by_subject()
    ]


def verdict_table(found: list[Verdict]) -> Table:
    headings = Text("Part", "Bauteil"), Text("Verdict", "Bewertung"), Text("Key figures", "Kennwerte")
    return Table(None, [Column(each) for each in headings], [(each.title, each.mark, each.summary) for each in found])


def finding_paragraphs(assessment: Assessment, subject: str | None = None) -> Iterator[Paragraph]:
    return (Paragraph(each.message, Mark(each.severity)) for each in findings(assessment, subject))


def _summary(assessment: Assessment, subject: str) -> Text:
    """Also what the part's sensors add to its verdict, which its own figures would not explain."""
    found = [each for each in findings(assessment, subject) if each.subject != subject]
    parts = []
    for kind, missing, words in (
        ("cracks", False, ("Open crack event at {names}.", "Offenes Rissereignis an {names}.")),
        ("channels", True, ("No current data from {names}.", "Keine aktuellen Daten von {names}.")),
        ("channels", False, ("Finding at channel {names}.", "Befund an Kanal {names}.")),
    ):
        names = [
            name
            for name in getattr(assessment, kind)
            if any(each.subject == f"{kind}.{name}" and (each.severity == "no_data") == missing for each in found)
        ]
        if names:
            parts.append(phrase(*words, names=joined(names)))
    return joined([*parts, summary(assessment, subject)], " ")


def _parts_by_rule(assessment: Assessment) -> dict[str, str]:
    """An id may hold dots, so the longest that fits is meant. A rule of the bridge file may put it in quotes."""
    parts = {part.translate(_UNQUOTED): part for part in assessment.by_subject(READING_ORDER)}
    about = {}
    for condition in assessment.conditions:
        path = condition.subject.translate(_UNQUOTED)
        while path and path not in parts:
            path = path.rpartition(".")[0]
        about[condition.rule] = parts.get(path, "")
    return about


def _sensors(assessment: Assessment, subject: str) -> list[str]:
    """The subjects of the sensors that a part rests on."""
    kind, name = kind_of(subject), subject.partition(".")[2]
    match kind:
        case "joints" | "slabs":
            return [f"channels.{channel}" for channel in assessment.fatigue_details()[subject].gauges]
        case "girders":
            watching = [channel for channel, crack in assessment.cracks.items() if crack.girder == name]
            return [f"{table}.{channel}" for channel in watching for table in ("cracks", "channels")]
        case "cracks":
            return [f"channels.{name}"]
        case "checks" | "sections" | "channels" | None:
            return []
        case _:
            assert_never(kind)
