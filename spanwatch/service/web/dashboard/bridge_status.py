"""How each bridge stands at this moment: its latest assessment, how far that can be trusted, and its alerts."""

import time
from dataclasses import dataclass

from spanwatch.alerts.actions import current_alerts, current_silences
from spanwatch.alerts.state_machine import rank
from spanwatch.alerts.view import silenced_until
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import MINUTE_NS, SECOND_NS
from spanwatch.core.part_kinds import JUDGED_KINDS, PartKind
from spanwatch.core.text import Text
from spanwatch.report.content.verdicts import status_of
from spanwatch.report.formatting import Mark
from spanwatch.results.alerts import Alert, BridgeAlert, Silence
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import Status, worst
from spanwatch.service.runtime.service import Service
from spanwatch.service.web.dashboard.session import PageError, Visitor

_LATE_AFTER_NS = 5 * MINUTE_NS  # beyond the schedule
_STOPPED = Text(
    "Part of the service has stopped, and limits may not be watched. Restart it.",
    "Ein Teil des Dienstes steht still; Grenzwerte werden möglicherweise nicht überwacht. Bitte neu starten.",
)
_FAILING = Text("The latest attempt to assess it failed.", "Der letzte Versuch einer Bewertung ist fehlgeschlagen.")
_LATE = Text(
    "The next assessment is overdue. A backfill may be running; if not, look at the service's log.",
    "Die nächste Bewertung ist überfällig. Läuft kein Nachladen, das Protokoll des Dienstes prüfen.",
)


@dataclass(frozen=True)
class Standing:
    """Of a bridge, or with the id None of the service itself."""

    id: str | None
    bridge: Bridge | None  # None if its file does not load
    assessment: Assessment | None
    stale: Text | None  # why the assessment does not speak for the present
    alerts: list[Alert]  # firing, the worst first
    silenced_until_ns: int | None  # as a whole

    @property
    def name(self) -> str:
        if self.id is None:
            return Text("The service", "Der Dienst")
        return (self.bridge and self.bridge.name) or self.id

    @property
    def timezone(self) -> str:
        return self.bridge.timezone if self.bridge else "UTC"

    @property
    def status(self) -> Status:
        assessed = "ok" if self.id is None else self.assessment.status if self.assessment else "no_data"
        return worst([assessed, "no_data" if self.stale else None, *(each.severity for each in self.alerts)])

    @property
    def unacknowledged(self) -> int:
        return sum(each.acknowledged is None for each in self.alerts)

    @property
    def last_sample_ns(self) -> int | None:
        channels = self.assessment.channels.values() if self.assessment else ()
        return max((each.last for each in channels if each.last is not None), default=None)

    def parts(self, kinds: tuple[PartKind, ...] = JUDGED_KINDS) -> dict[str, Mark]:
        found = self.assessment
        return {each: Mark(status_of(found, each)) for each in found.by_subject(kinds)} if found else {}


def urgency(alert: Alert) -> tuple[int, bool]:
    """Sorts the worst first, and of equals those that nobody has taken on."""
    return -rank(alert.severity), alert.acknowledged is not None


def standings(service: Service, visitor: Visitor) -> list[Standing]:
    """Of the bridges that the visitor may read, the most urgent first."""
    alerts, silences = current_alerts(service.site), current_silences(service.site)
    found = [_standing(service, each, alerts, silences) for each in service.bridges.ids if visitor.may_read(each)]
    return sorted(found, key=lambda each: (-rank(each.status), not each.unacknowledged, each.name.casefold()))


def standing_of(service: Service, visitor: Visitor, bridge_id: str | None) -> Standing:
    """Those who may not see a bridge do not learn whether it exists."""
    visitor.require("read", bridge_id)
    if bridge_id is not None and bridge_id not in service.bridges.ids:
        if whereabouts := service.share.whereabouts(bridge_id):
            raise PageError(503, whereabouts)
        raise PageError(404, Text("There is no bridge “{id}”.", "Es gibt keine Brücke „{id}“.", id=bridge_id[:100]))
    return _standing(service, bridge_id, current_alerts(service.site, bridge_id), current_silences(service.site))


def service_standing(service: Service, visitor: Visitor) -> Standing | None:
    return standing_of(service, visitor, None) if visitor.may_read(None) else None


def _standing(service: Service, bridge_id: str | None, stored: list[BridgeAlert], silences: list[Silence]) -> Standing:
    alerts: dict[str, Alert] = {each.rule: each for each in stored if each.bridge == bridge_id}
    # The service's own problems reach the database a moment later, or never if that is what fails.
    problems = service.problems.conditions(bridge_id)
    for each in problems if bridge_id else map(service.share.named, problems):
        if each.status and each.status != "ok" and each.rule not in alerts:
            alerts[each.rule] = Alert(
                rule=each.rule, severity=each.status, state="firing", since=each.time or time.time_ns(), value=None,
                limit=None, message=each.message,
            )  # fmt: skip
    ranked = sorted(alerts.values(), key=urgency)
    silenced_ns = silenced_until([each for each in silences if each.rule is None], bridge_id, "", time.time_ns())
    if bridge_id is None:
        return Standing(None, None, None, None if service.is_alive() else _STOPPED, ranked, silenced_ns)
    assessment = service.assessments.latest(bridge_id)
    stale = _why_stale(service, assessment) if assessment else None
    return Standing(bridge_id, service.bridges.loaded.get(bridge_id), assessment, stale, ranked, silenced_ns)


def _why_stale(service: Service, assessment: Assessment) -> Text | None:
    if not service.is_alive():
        return _STOPPED
    if any(
        each.status and each.rule == "service.assessment" for each in service.problems.conditions(assessment.bridge)
    ):
        return _FAILING
    due_ns = assessment.as_of + service.site.settings.schedule.assess_every_s * SECOND_NS
    return _LATE if time.time_ns() > due_ns + _LATE_AFTER_NS else None
