"""What people do with alerts, from the command line or the API. The bridge None is the service itself."""

import time

from spanwatch.alerts.evaluation import closing
from spanwatch.alerts.notifications import Place
from spanwatch.alerts.paths import steps_of_subject
from spanwatch.alerts.state_machine import Memory, move
from spanwatch.alerts.unit_of_work import Journal, open_journal
from spanwatch.alerts.view import alerts_of, read_memories
from spanwatch.config.alerts import BACKFILL_RULE, NO_DATA_RULE
from spanwatch.config.base import suggest
from spanwatch.core.arrays import DAY_NS
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.pipeline.site import Site
from spanwatch.results.alerts import Acknowledgement, Alert, AlertEvent, BridgeAlert, EventKind, Silence
from spanwatch.store import alerts as store

LONGEST_SILENCE_DAYS = 366
_LONGEST_NAME, _LONGEST_NOTE = 100, 2000


def current_alerts(site: Site, bridge_id: str | None = None, *, resolved: bool = False) -> list[BridgeAlert]:
    """As the service last left them. Without a bridge: of all, and of the service."""
    now_ns = time.time_ns()
    with site.database.reading() as connection:
        silences = store.read_silences(connection, now_ns)
        return [
            BridgeAlert(bridge=place, **dict(alert))
            for place in ([bridge_id] if bridge_id else store.bridges_with_states(connection))
            for alert in alerts_of(place, read_memories(connection, place), silences, now_ns)
            if resolved or alert.state == "firing"
        ]


def acknowledge(site: Site, bridge_id: str | None, rule: str, by: str, note: str = "") -> Alert:
    """Ends the reminders, until the alert gets worse or fires anew."""
    by, note = _signed(by, note)
    with open_journal(site, Place(bridge_id), time.time_ns()) as journal:
        memory = _firing(journal, rule).but(acknowledged=Acknowledgement(time=journal.now_ns, by=by, note=note))
        journal.keep(rule, memory)
        journal.record("acknowledged", memory.alert(rule), by, note)
    return memory.alert(rule)


def resolve(site: Site, bridge_id: str | None, rule: str, by: str, note: str) -> Alert:
    """For an alert whose data will not come back. One that is still breached fires again."""
    by, note = _signed(by, note)
    if not note:
        raise InputError("Say in the note why the alert may end.")
    message = Text("Resolved by {by}: {note}", "Aufgehoben von {by}: {note}", by=by, note=note)
    with open_journal(site, Place(bridge_id), time.time_ns()) as journal:
        memory = _firing(journal, rule)
        memory = move(memory, closing(rule, memory, message), journal.now_ns).but(gaps={}, restless=False)
        journal.keep(rule, memory, by, note)
        journal.tell(rule)
    return memory.alert(rule)


def silence(
    site: Site, bridge_id: str | None, rule: str | None, span: tuple[int | None, int], by: str, note: str = ""
) -> Silence:
    """Holds back the notifications of one rule or of all, from the span's start, or now, until its end."""
    by, note = _signed(by, note)
    with open_journal(site, Place(bridge_id), time.time_ns()) as journal:
        start_ns, end_ns = max(span[0] or 0, journal.now_ns), span[1]
        if not 0 < end_ns - start_ns <= LONGEST_SILENCE_DAYS * DAY_NS:
            raise InputError(f"A silence must end in the future, at most {LONGEST_SILENCE_DAYS} days after it begins.")
        if rule is not None and rule not in journal.memories:
            _need_rule(site, bridge_id, rule, journal)
        added = store.add_silence(journal.connection, bridge_id, rule, (start_ns, end_ns), by, note)
        store.add_event(journal.connection, _event("silenced", added, end_ns, journal.now_ns, by, note))
    return added


def current_silences(site: Site, bridge_id: str | None = None) -> list[Silence]:
    """Those in force or yet to begin. Without a bridge: all."""
    with site.database.reading() as connection:
        return [each for each in store.read_silences(connection, time.time_ns()) if bridge_id in (None, each.bridge)]


def end_silence(site: Site, bridge_id: str | None, silence_id: int, by: str) -> None:
    by, _ = _signed(by, "")
    with open_journal(site, Place(bridge_id), time.time_ns()) as journal:
        found = [each for each in journal.silences if (each.bridge, each.id) == (bridge_id, silence_id)]
        if not found:
            raise InputError(f"There is no silence {silence_id} here. `spanwatch alerts silences` lists them.")
        store.end_silence(journal.connection, silence_id, journal.now_ns)
        store.add_event(journal.connection, _event("unsilenced", found[0], journal.now_ns, journal.now_ns, by, None))


def _event(kind: EventKind, of: Silence, end_ns: int, now_ns: int, by: str, note: str | None) -> AlertEvent:
    return AlertEvent(recorded=now_ns, bridge=of.bridge, rule=of.rule, kind=kind, time=end_ns, by=by, note=note)


def _firing(journal: Journal, rule: str) -> Memory:
    firing = {name: each for name, each in journal.memories.items() if each.firing}
    if rule not in firing:
        remedy = suggest(rule, firing) if firing else "none is. Alerts are raised by `spanwatch serve`."
        raise InputError(f"No alert {rule!r} is firing here; {remedy}")
    return firing[rule]


def _need_rule(site: Site, bridge_id: str | None, rule: str, journal: Journal) -> None:
    """A misspelt rule would silence nothing. Of a built-in one that has never fired, only the part can be checked."""
    known = [*journal.memories, NO_DATA_RULE, BACKFILL_RULE]
    if bridge_id is not None:
        bridge = site.bridge(bridge_id)
        if len(steps_of_subject(bridge, rule)) > 2:
            return
        known += [each.id for each in bridge.alerts]
    if rule not in known and not rule.startswith("service."):
        raise InputError(f"There is no rule {rule!r}; {suggest(rule, dict.fromkeys(known))}")


def _signed(by: str, note: str) -> tuple[str, str]:
    by, note = by.strip(), note.strip().replace("\r\n", "\n")
    if not by or len(by) > _LONGEST_NAME or not by.isprintable():
        raise InputError(f"Give your name, in 1 to {_LONGEST_NAME} printable characters.")
    if len(note) > _LONGEST_NOTE or not "".join(note.split()).isprintable():
        raise InputError(f"A note has up to {_LONGEST_NOTE} printable characters. Shorten or retype it.")
    return by, note
