"""The conditions and alerts that are not fine, each with the part that it is about."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from spanwatch.config.alerts import NO_DATA_RULE
from spanwatch.core.text import Text
from spanwatch.report.content.model import Paragraph
from spanwatch.report.formatting import Mark
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import STATUS_ORDER, Severity, Status, worst

FURTHER_FINDINGS = Text("Further findings", "Weitere Befunde")


@dataclass(frozen=True)
class Finding:
    """Something that is not fine. `subject` is the part it is about, or "" for the bridge or the service."""

    rule: str
    subject: str
    severity: Severity
    message: Text


def findings(assessment: Assessment, subject: str | None = None) -> list[Finding]:
    """Lists the findings, worst first. Those of a part include those of the sensors that its verdict rests on."""
    about = parts_by_rule(assessment)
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
    verdict = assessment.verdicts().get(subject or "")
    roots = [subject, *(verdict.rests_on if verdict else ())]
    chosen = (each for each in found.values() if subject is None or each.subject in roots)
    return sorted(chosen, key=lambda each: -STATUS_ORDER.index(each.severity))


def further_findings(assessment: Assessment) -> list[Finding]:
    """Lists the findings of judged parts that are not the reason of a verdict, worst first."""
    verdicts = assessment.verdicts()
    reasons = tuple(verdict.reason for verdict in verdicts.values())
    return [each for each in findings(assessment) if each.subject in verdicts and not each.message.startswith(reasons)]


def status_of(assessment: Assessment, subject: str) -> Status | None:
    """Returns the status of a part's verdict. A channel or section has that of its conditions, or None without any."""
    if verdict := assessment.verdicts().get(subject):
        return verdict.status
    statuses: list[Status] = [each.severity for each in findings(assessment, subject)]
    about = parts_by_rule(assessment)
    statuses += ["ok" for each in assessment.conditions if each.status and about[each.rule] == subject]
    return worst(statuses) if statuses else None


def finding_paragraphs(found: Iterable[Finding]) -> Iterator[Paragraph]:
    return (Paragraph(each.message, Mark(each.severity)) for each in found)


def parts_by_rule(assessment: Assessment) -> dict[str, str]:
    """Returns the part that each condition is about, or "" if it is about none."""
    part_of = assessment.part_finder()
    return {each.rule: part_of(each.subject) or "" for each in assessment.conditions}
