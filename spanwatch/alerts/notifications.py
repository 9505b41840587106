"""Chooses the recipients of an alert, and words its notification for each of them."""

import uuid
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import quote

from pydantic import BaseModel

from spanwatch.config.notify import NotifyTarget
from spanwatch.core.text import Text
from spanwatch.core.times import iso, minute_text
from spanwatch.pipeline.site import Site
from spanwatch.results.alerts import Alert
from spanwatch.results.base import Severity

Kind = Literal["change", "reminder", "late", "summary", "notice", "test"]

_HEADLINES = {
    "alarm": Text("ALARM", "ALARM"),
    "warning": Text("Warning", "Warnung"),
    "no_data": Text("No data", "Keine Daten"),
    "resolved": Text("Resolved", "Entwarnung"),
}
_KINDS = {
    "reminder": Text(" (reminder)", " (Erinnerung)"),
    "late": Text(" (late data)", " (nachgelieferte Daten)"),
    "summary": Text(" (past data)", " (zurückliegende Daten)"),
}


class Notification(BaseModel):
    """One message to one target. The outbox stores it as JSON: keep its keys, and give a new field a default."""

    id: str
    title: str
    text: str
    tone: Literal["info", "success", "warning", "failure"] = "info"
    body: dict[str, Any] = {}  # for a webhook
    files: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scope:
    """What an alert belongs to: a bridge, or with the id None the service itself."""

    bridge_id: str | None
    name: str | None = None
    simulated: bool = False


def new_id() -> str:
    return str(uuid.uuid4())


def recipients(site: Site, bridge_id: str | None, severities: Collection[Severity]) -> list[NotifyTarget]:
    """Returns the targets that take this bridge and any of these severities.

    The service's own alerts go to the targets that take all bridges or, if there is none, to every target.
    """
    targets = [each for each in site.settings.notify if not set(severities).isdisjoint(each.severities)]
    chosen = [each for each in targets if each.bridges is None or bridge_id in each.bridges]
    return chosen if chosen or bridge_id is not None else targets


def compose(
    site: Site, target: NotifyTarget, scope: Scope, alert: Alert, kind: Kind, notification_id: str
) -> Notification:
    language = target.language
    where = " ".join((scope.name or scope.bridge_id or "Spanwatch").split())
    unlabelled = scope.simulated and not any(word in where.lower() for word in ("simulated", "simuliert"))
    label = Text(" (simulated)", " (simuliert)").in_language(language) if unlabelled else ""
    state = alert.severity if alert.state == "firing" else "resolved"
    headline = "Test" if kind == "test" else _HEADLINES[state].in_language(language)
    remark = _KINDS[kind].in_language(language) if kind in _KINDS else ""
    message = f"{where}{label}: {alert.message.in_language(language)}"
    link = _link(site, scope.bridge_id)
    facts = Text(
        "Rule: {rule}\nTime: {time}\nNotification: {id}",
        "Regel: {rule}\nZeitpunkt: {time}\nMeldung: {id}",
        rule=alert.rule, time=minute_text(alert.since), id=notification_id,
    )  # fmt: skip
    body = {
        "id": notification_id,
        "bridge": scope.bridge_id,
        **alert.model_dump(include={"rule", "severity", "state", "value", "limit"}),
        "time": iso(alert.since),
        "message": message,
        "kind": kind,
        "url": link,
    }
    return Notification(
        id=notification_id,
        title=f"{headline}{remark}: {where}{label}, {alert.rule}",
        text="\n\n".join(filter(None, [message, link, facts.in_language(language)])),
        tone="failure" if state == "alarm" else "success" if state == "resolved" else "warning",
        body=body,
    )


def _link(site: Site, bridge_id: str | None) -> str | None:
    base = site.settings.alerts.dashboard_url
    return base and base.rstrip("/") + ("/" if bridge_id is None else f"/bridges/{quote(bridge_id, safe='')}")
