"""One transaction on a bridge's alerts: their states, their history and the outbox change together or not at all."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Literal

from sqlalchemy import Connection

from spanwatch.alerts.notifications import Place, post, recipients
from spanwatch.alerts.state_machine import Memory
from spanwatch.alerts.view import read_memories, silenced_until
from spanwatch.core.arrays import SECOND_NS
from spanwatch.pipeline.site import Site
from spanwatch.results.alerts import Alert, AlertEvent, EventKind
from spanwatch.results.base import Severity
from spanwatch.store import alerts as store


class Journal:
    def __init__(self, site: Site, connection: Connection, place: Place, now_ns: int) -> None:
        self._site, self.connection, self._place, self.now_ns = site, connection, place, now_ns
        self.memories = read_memories(connection, place.bridge_id, lock=True)
        self.silences = store.read_silences(connection, now_ns)

    def keep(self, rule: str, memory: Memory, by: str | None = None, note: str | None = None) -> None:
        """Stores the state, and records a change of it."""
        before = self.memories.get(rule)
        if memory.level != (before.level if before else None) or (before and before.is_outgrown_by(memory.count)):
            self.record("change", memory.alert(rule), by, note)
        if memory.severity is None and not memory.breached_ns:
            if self.memories.pop(rule, None):
                store.write_state(self.connection, self._place.bridge_id, rule, None)
        elif memory != before:
            self.memories[rule] = memory
            store.write_state(self.connection, self._place.bridge_id, rule, memory.model_dump(mode="json"))

    def tell(self, rule: str, *, remind_every_s: float | None = None, again: bool = False) -> bool:
        """Notifies if recipients are behind, or a reminder is due. A silence only puts that off."""
        memory = self.memories.get(rule)
        if memory is None or self.is_silenced(rule):
            return False
        is_news = memory.level != memory.told or again or (memory.firing and memory.has_grown)
        every_s = remind_every_s or self._site.settings.alerts.remind_every_s
        reminds = memory.firing and not memory.acknowledged and every_s
        if not is_news and not (reminds and self.now_ns - memory.told_ns >= (every_s or 0) * SECOND_NS):
            return False
        audience = tuple(dict.fromkeys([*memory.audience, *filter(None, [memory.level])]))
        alert = memory.alert(rule)
        targets = recipients(self._site, self._place.bridge_id, audience if is_news else [alert.severity])
        if memory.firing and not targets and not memory.told:
            return False  # whoever is set up later will hear of it
        post(self.connection, self._site, targets, self._place, alert, "change" if is_news else "reminder", self.now_ns)
        if not is_news:
            self.record("reminder", alert)
        told = memory.but(told=memory.level, told_ns=self.now_ns, audience=audience * memory.firing, has_grown=False)
        self.keep(rule, told)
        return True

    def tell_once(
        self, kind: Literal["late", "summary", "notice"], alert: Alert, also: Collection[Severity] = ()
    ) -> None:
        """For what is over by the time it is known. No resolution follows. `also` are milder severities within it."""
        self.record(kind, alert)
        if not self.is_silenced(alert.rule):
            targets = recipients(self._site, self._place.bridge_id, [alert.severity, *also])
            post(self.connection, self._site, targets, self._place, alert, kind, self.now_ns)

    def record(self, kind: EventKind, alert: Alert, by: str | None = None, note: str | None = None) -> None:
        event = AlertEvent(
            recorded=self.now_ns, bridge=self._place.bridge_id, rule=alert.rule, kind=kind, state=alert.state,
            severity=alert.severity, time=alert.since, value=alert.value, limit=alert.limit, message=alert.message,
            by=by, note=note,
        )  # fmt: skip
        store.add_event(self.connection, event)

    def is_silenced(self, rule: str) -> bool:
        return silenced_until(self.silences, self._place.bridge_id, rule, self.now_ns) is not None


@contextmanager
def open_journal(site: Site, place: Place, now_ns: int) -> Iterator[Journal]:
    with site.database.writing(place.bridge_id) as connection:
        yield Journal(site, connection, place, now_ns)
