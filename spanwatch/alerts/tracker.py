"""What the running service calls to move alerts on."""

import time
from collections.abc import Callable, Collection, Iterable

from spanwatch.alerts.evaluation import Survey, closing, survey
from spanwatch.alerts.evidence import evidence_for
from spanwatch.alerts.late_notifications import catch_up
from spanwatch.alerts.no_data import follow_gaps
from spanwatch.alerts.notifications import Place
from spanwatch.alerts.past_breaches import look_back
from spanwatch.alerts.paths import steps_of_subject
from spanwatch.alerts.state_machine import Memory, Reading, advance, move, rank
from spanwatch.alerts.unit_of_work import Journal, open_journal
from spanwatch.alerts.view import read_memories, shown
from spanwatch.assessment.context import Context
from spanwatch.config.alerts import NO_DATA_RULE
from spanwatch.core.arrays import HOUR_NS, SECOND_NS
from spanwatch.core.text import Text
from spanwatch.pipeline.site import Site
from spanwatch.results.alerts import Alert
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import Condition
from spanwatch.store import alerts as store

_LONGEST_BACKFILL_NS = HOUR_NS  # a backlog that never ends must not keep alerts back for good
_BACKFILL_MARK = "backfilling_since"


def track(
    context: Context, assessment: Assessment, *, backfilling: bool = False, omits_samples: bool = False
) -> Assessment:
    """Call after each assessment as of now, with its context still open, and one at a time for a bridge.

    While `backfilling`, notifications that rest on old data wait, since more is about to arrive.
    One that `omits_samples`, because they are ahead of the clock, lowers no alert that was raised at a later time.
    """
    site, bridge, now_ns = context.site, context.bridge, context.as_of_ns
    with site.database.reading() as connection:
        found = survey(context, assessment, read_memories(connection, bridge.id))
    lookbacks = look_back(context, assessment, found.paths)
    with open_journal(site, Place(bridge.id, bridge.name, bridge.simulated), now_ns) as journal:
        before = dict(journal.memories)
        waiting = _is_waiting(journal, bridge.id, backfilling)
        for rule, reading in found.readings.items():
            memory = before.get(rule)
            if not (omits_samples and memory and _is_from_later(memory, reading, now_ns)):
                journal.keep(rule, advance(memory, reading, now_ns))
        _tell(journal, context, assessment, found, waiting)
        if not waiting:
            catch_up(journal, context.bridge, lookbacks, before)
    return shown(assessment, found.conditions, journal.memories, journal.silences, now_ns)


def track_service(
    site: Site,
    bridge_id: str | None,
    conditions: Iterable[Condition],
    now_ns: int | None = None,
    *,
    only: Callable[[str], bool] = lambda rule: True,
) -> None:
    """Takes all of the service's own conditions for a bridge, or for the site. One that is left out resolves.

    `only` tells the rules that are this caller's from those of other services.
    """
    now_ns = time.time_ns() if now_ns is None else now_ns
    settle_ns = round(site.settings.alerts.settle_s * SECOND_NS)
    over = Text("The fault is over.", "Die Störung ist behoben.")
    with open_journal(site, Place(bridge_id), now_ns) as journal:
        current = {
            rule: closing(rule, each, over)
            for rule, each in journal.memories.items()
            if each.origin == "service" and only(rule)
        }
        for rule, condition in (current | {each.rule: each for each in conditions}).items():
            reading = Reading(condition, "service", settle_ns=settle_ns)
            journal.keep(rule, advance(journal.memories.get(rule), reading, now_ns))
            journal.tell(rule)


def announce(site: Site, bridge_id: str | None, condition: Condition) -> None:
    """Sends one message about something that has no lasting state, such as a file that was set aside."""
    now_ns = time.time_ns()
    alert = Alert(
        rule=condition.rule, severity="warning" if condition.status in (None, "ok") else condition.status,
        state="firing", since=condition.time or now_ns, value=condition.value, limit=condition.limit,
        message=condition.message,
    )  # fmt: skip
    with open_journal(site, Place(bridge_id), now_ns) as journal:
        journal.tell_once("notice", alert)


def retire_bridges(
    site: Site, present: Collection[str], is_for_another: Callable[[str], bool] = lambda bridge_id: False
) -> None:
    """Closes the alerts of bridges that no longer have a file."""
    with site.database.reading() as connection:
        gone = [each for each in store.bridges_with_states(connection) if each is not None and each not in present]
    message = Text(
        "The bridge's file has been removed, so this is no longer watched.",
        "Die Datei der Brücke wurde entfernt; dies wird nicht mehr überwacht.",
    )
    for bridge_id in (each for each in gone if not is_for_another(each)):
        with open_journal(site, Place(bridge_id), time.time_ns()) as journal:
            for rule, memory in list(journal.memories.items()):
                if memory.firing:
                    journal.keep(rule, move(memory, closing(rule, memory, message), journal.now_ns))
                journal.tell(rule)


def _is_from_later(memory: Memory, reading: Reading, now_ns: int) -> bool:
    return memory.firing and memory.changed_ns > now_ns and rank(reading.condition.status) <= rank(memory.level)


def _is_waiting(journal: Journal, bridge_id: str, backfilling: bool) -> bool:
    since = store.read_marks(journal.connection, bridge_id).get(_BACKFILL_MARK)
    if backfilling != (since is not None):
        store.write_mark(journal.connection, bridge_id, _BACKFILL_MARK, str(journal.now_ns) if backfilling else None)
    return backfilling and journal.now_ns - int(since or journal.now_ns) < _LONGEST_BACKFILL_NS


def _tell(journal: Journal, context: Context, figures: Assessment, found: Survey, waiting: bool) -> None:
    reminders = {rule.id: rule.remind_every_s for rule in context.bridge.alerts}
    # The worst goes last: where one alert gives way to another, an all-clear must not be the last word.
    for rule, memory in sorted(journal.memories.items(), key=lambda item: rank(item[1].level)):
        if rule == NO_DATA_RULE or memory.origin == "service":
            continue
        steps = found.paths.get(rule) or steps_of_subject(context.bridge, memory.subject)
        if not (waiting and evidence_for(context, figures, steps).has_stopped):
            journal.tell(rule, remind_every_s=reminders.get(rule))
    if NO_DATA_RULE in journal.memories and not waiting:
        _tell_gaps(journal, context, figures, found)


def _tell_gaps(journal: Journal, context: Context, figures: Assessment, found: Survey) -> None:
    """A further loss is told again: one thermometer that has been dead for months must not hide a dead logger."""
    memory = journal.memories[NO_DATA_RULE]
    gaps, is_news = follow_gaps(context, figures, found.conditions, found.paths, memory.gaps)
    grows = is_news and memory.told is not None
    since_ns = found.readings[NO_DATA_RULE].condition.time
    memory = memory.but(gaps=gaps if memory.firing else {})
    if is_news:
        memory = memory.but(since_ns=since_ns or memory.since_ns, acknowledged=None if grows else memory.acknowledged)
    journal.keep(NO_DATA_RULE, memory)
    if (is_news or memory.told) and journal.tell(NO_DATA_RULE, again=is_news) and is_news:
        if grows:
            journal.record("change", memory.alert(NO_DATA_RULE))
        told = {rule: gap.model_copy(update={"told": True}) for rule, gap in gaps.items()}
        journal.keep(NO_DATA_RULE, journal.memories[NO_DATA_RULE].but(gaps=told))
