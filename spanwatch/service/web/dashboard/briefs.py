"""The few lines that the overview has for each bridge."""

from dataclasses import dataclass

from spanwatch.config.alerts import NO_DATA_RULE
from spanwatch.core.text import Text
from spanwatch.report.content.findings import parts_by_rule
from spanwatch.report.content.verdicts import governing_figure
from spanwatch.report.formatting import joined
from spanwatch.results.base import STATUS_ORDER, Status
from spanwatch.service.web.dashboard.bridge_status import BridgeStatus

_MOST_BRIEFS = 3


@dataclass(frozen=True)
class Brief:
    status: Status
    text: Text
    subject: str | None = None  # the part whose verdict it is


def briefs(owner: BridgeStatus) -> list[Brief]:
    """Lists the worst verdicts, and the alerts that no verdict speaks for. A sound bridge gets its first verdict."""
    verdicts = owner.assessment.verdicts() if owner.assessment else {}
    about = parts_by_rule(owner.assessment) if owner.assessment else {}
    if owner.status == "ok":
        return [Brief("ok", row.figures, row.subject) for row in owner.verdicts[:1]]
    found = []
    for row in (each for each in owner.verdicts if each.mark.status != "ok"):
        verdict = verdicts[row.subject]
        lead = row.figures if governing_figure(verdict) else row.reason
        found.append(Brief(verdict.status, joined([lead, verdict.action], " "), row.subject))
    reasons = {verdict.reason for verdict in verdicts.values()}
    lacks_data = any(each.status == "no_data" for each in found)
    for alert in owner.alerts:
        # The alerts are those of this moment, so one may be ahead of its part's verdict.
        part = verdicts.get(about.get(alert.rule, ""))
        is_covered = part is not None and STATUS_ORDER.index(part.status) >= STATUS_ORDER.index(alert.severity)
        if not (is_covered or alert.message in reasons or (alert.rule == NO_DATA_RULE and lacks_data)):
            found.append(Brief(alert.severity, alert.message))
    return sorted(found, key=lambda each: -STATUS_ORDER.index(each.status))[:_MOST_BRIEFS]
