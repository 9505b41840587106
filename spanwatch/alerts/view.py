"""The alerts and the status that an assessment shows. Nothing here changes stored state."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from spanwatch.alerts.evaluation import survey
from spanwatch.alerts.state_machine import Memory, advance, rank
from spanwatch.assessment.assessor import build_assessment
from spanwatch.assessment.context import Context, open_context
from spanwatch.assessment.history import History
from spanwatch.config.alerts import NO_DATA_RULE
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import DAY_NS, MINUTE_NS
from spanwatch.pipeline.reduce.reducer import reduce_bridge
from spanwatch.pipeline.site import Progress, Site, no_progress
from spanwatch.results.alerts import Acknowledgement, Alert, Silence
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import Condition, Status, worst
from spanwatch.store import alerts as store

_SHOWN_RESOLVED_NS = 35 * DAY_NS  # so that a monthly report has them


def assess(site: Site, bridge: Bridge, as_of_ns: int | None = None, progress: Progress = no_progress) -> Assessment:
    """The assessment with its alerts, as of the time given, else the last sample, else now. Reduces what is dirty."""
    reduce_bridge(site, bridge, progress)
    with open_context(site, bridge, as_of_ns) as context:
        return with_alerts(context, build_assessment(context))


def with_alerts(context: Context, figures: Assessment) -> Assessment:
    """Adds the conditions of the bridge file's rules, and carries what is stored forward to this assessment."""
    connection, as_of_ns = context.history.connection, context.as_of_ns
    memories, present_ns = _remembered(context)
    found = survey(context, figures, memories)
    for rule, reading in found.readings.items():
        before = memories.get(rule)
        if before is None or not (before.firing or before.breached_ns):
            reading = replace(reading, hold_ns=0)  # nobody has timed this breach, so it counts
        memories[rule] = advance(before, reading, as_of_ns)
    return shown(figures, found.conditions, memories, store.read_silences(connection, present_ns), present_ns)


def shown(
    figures: Assessment,
    conditions: list[Condition],
    memories: Mapping[str, Memory],
    silences: Sequence[Silence],
    now_ns: int,
) -> Assessment:
    recent = {rule: m for rule, m in memories.items() if m.firing or figures.as_of - m.changed_ns < _SHOWN_RESOLVED_NS}
    alerts = alerts_of(figures.bridge, recent, silences, now_ns)
    statuses: list[Status] = [each.severity for each in alerts if each.state == "firing"]
    statuses += ["ok" for each in conditions if each.status is not None]
    return figures.model_copy(update={"conditions": conditions, "alerts": alerts, "status": worst(statuses)})


def alerts_of(
    bridge_id: str | None, memories: Mapping[str, Memory], silences: Sequence[Silence], now_ns: int
) -> list[Alert]:
    return in_order(
        memory.alert(rule).model_copy(update={"silenced_until": silenced_until(silences, bridge_id, rule, now_ns)})
        for rule, memory in memories.items()
        if memory.severity is not None
    )


def in_order(alerts: Iterable[Alert]) -> list[Alert]:
    """The worst first, the resolved last."""
    return sorted(alerts, key=lambda each: (each.state != "firing", -rank(each.severity), each.rule))


def silenced_until(silences: Sequence[Silence], bridge_id: str | None, rule: str, now_ns: int) -> int | None:
    matching = (each for each in silences if each.bridge == bridge_id and each.rule in (None, rule))
    return max((each.end for each in matching if each.start <= now_ns < each.end), default=None)


def read_memories(connection: Connection, bridge_id: str | None, *, lock: bool = False) -> dict[str, Memory]:
    stored = store.read_states(connection, bridge_id, lock=lock)
    return {rule: Memory.model_validate(state) for rule, state in stored.items()}


def _remembered(context: Context) -> tuple[dict[str, Memory], int]:
    """What was known at the time of the assessment, and the time to look at silences.

    An assessment that leaves no sample out describes the present, and shows what has been done since that sample.
    """
    connection, bridge, as_of_ns = context.history.connection, context.bridge, context.as_of_ns
    memories = read_memories(connection, bridge.id)
    now_ns = time.time_ns()
    if not memories or as_of_ns > now_ns - MINUTE_NS:
        return memories, max(as_of_ns, now_ns)
    last_sample_ns = History(context.site, bridge, connection, None, 0).as_of_ns
    if as_of_ns < last_sample_ns or (not last_sample_ns and as_of_ns < min(m.changed_ns for m in memories.values())):
        return _as_recorded(context, memories), as_of_ns
    # Silence and outages are matters of the clock: those that began later had not happened yet.
    of_the_clock = {rule for rule, each in memories.items() if rule == NO_DATA_RULE or each.origin == "service"}
    kept = {rule: each for rule, each in memories.items() if rule not in of_the_clock or each.changed_ns <= as_of_ns}
    return kept, now_ns


def _as_recorded(context: Context, present: Mapping[str, Memory]) -> dict[str, Memory]:
    memories: dict[str, Memory] = {}
    for event in store.last_events(context.history.connection, context.bridge.id, context.as_of_ns):
        rule = event.rule or ""
        if event.kind == "acknowledged" and rule in memories:
            taken = Acknowledgement(time=event.recorded, by=event.by or "", note=event.note or "")
            memories[rule] = memories[rule].but(acknowledged=taken)
        elif event.kind == "change" and event.message and rule in present:
            memories[rule] = Memory(
                origin=present[rule].origin, subject=present[rule].subject, firing=event.state == "firing",
                severity=event.severity, since_ns=event.time or event.recorded, changed_ns=event.recorded,
                value=event.value, limit=event.limit, words=(str(event.message), event.message.de),
            )  # fmt: skip
    return memories
