"""Turns an assessment into a reading for every alert of the bridge."""

from collections.abc import Mapping
from dataclasses import dataclass

from spanwatch.alerts import rules
from spanwatch.alerts.evidence import Evidence, evidence_for
from spanwatch.alerts.no_data import no_data_condition
from spanwatch.alerts.paths import Steps, check_watch_paths, steps_of_subject, value_at
from spanwatch.alerts.state_machine import Memory, Reading, rank
from spanwatch.assessment.context import Context
from spanwatch.config.alerts import CLEARING_SHARE, NO_DATA_RULE, AlertRule
from spanwatch.core.arrays import SECOND_NS
from spanwatch.core.part_kinds import PART_TRAITS, kind_of
from spanwatch.core.text import Text
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import Condition


@dataclass(frozen=True)
class Survey:
    """Of one assessment."""

    paths: dict[str, Steps]  # of the bridge file's rules
    conditions: list[Condition]  # the built-in ones, then those of the rules
    readings: dict[str, Reading]


def survey(context: Context, figures: Assessment, memories: Mapping[str, Memory]) -> Survey:
    bridge = context.bridge
    paths = check_watch_paths(bridge, context.site.folder / "bridges" / f"{bridge.id}.toml")
    conditions = [each for each in figures.conditions if each.rule not in paths]
    readings = {each.rule: _built_in(context, figures, each, memories.get(each.rule)) for each in conditions}
    for rule in bridge.alerts:
        evidence = evidence_for(context, figures, paths[rule.id])
        condition, readings[rule.id] = _own(figures, rule, paths[rule.id], evidence, memories.get(rule.id))
        conditions.append(condition)
    readings[NO_DATA_RULE] = Reading(no_data_condition(context, conditions), "built_in", settle_ns=_settle_ns(context))
    for name, memory in memories.items():
        if name not in readings and memory.origin != "service":
            readings[name] = _dropped(context, figures, name, memory)
    return Survey(paths, conditions, readings)


def closing(rule: str, memory: Memory, message: Text | None = None) -> Condition:
    """Ends an alert without a measurement."""
    message = message or Text("This is no longer watched.", "Dies wird nicht mehr überwacht.")
    return Condition(rule=rule, subject=memory.subject, status="ok", message=message)


def _own(
    figures: Assessment, rule: AlertRule, steps: Steps, evidence: Evidence, before: Memory | None
) -> tuple[Condition, Reading]:
    """Old data can raise an alert, and newer old data can end it; only current data makes the condition ok."""
    value, time_ns = value_at(figures, steps), evidence.newest_ns
    unknown = rules.unknown(rule, value, time_ns)
    if value is None:
        return unknown, Reading(_unjudged(unknown), "rule")
    level = rules.level_with_clearing(rule, value, before)
    if rule.level_of(value) and rank(level) >= rank(before.level if before else None):
        time_ns = rules.peak_time_ns(figures, steps) or time_ns
    condition = rules.judged(rule, steps, value, level, time_ns)
    shown = condition if level or evidence.is_current else unknown
    if before and rank(level) < rank(before.level) and not _may_lower(rule, evidence, before):
        return shown, Reading(_unjudged(condition), "rule")
    lesser = rules.judged(rule, steps, value, "warning", time_ns) if level and rule.warning is not None else None
    return shown, Reading(
        condition, "rule", lesser, round(rule.hold_s * SECOND_NS), basis=evidence.basis() if level else ""
    )


def _may_lower(rule: AlertRule, evidence: Evidence, before: Memory) -> bool:
    """Also if the rule has been edited so that the value which raised the alert would no longer do so."""
    if before.subject != rule.watch or evidence.can_clear(before.since_ns, before.basis):
        return True
    excused = before.value is not None and rank(rule.level_of(before.value)) < rank(before.level)
    return excused and rules.has_new_limits(rule, before)


def _built_in(context: Context, figures: Assessment, condition: Condition, before: Memory | None) -> Reading:
    """What has no data is left to the one alert for that."""
    if condition.status in (None, "no_data"):
        return Reading(_unjudged(condition), "built_in")
    evidence = Evidence(context) if condition.time is None else _behind(context, figures, condition.subject)
    lowering = before and evidence.feeds and rank(condition.status) < rank(before.level)
    if before and lowering and (not evidence.can_clear(before.since_ns, before.basis) or _hovers(condition, before)):
        return Reading(_unjudged(condition), "built_in")
    basis = "" if condition.status == "ok" else evidence.basis()
    return Reading(condition, "built_in", settle_ns=_settle_ns(context), basis=basis)


def _hovers(condition: Condition, before: Memory) -> bool:
    """A measured value has only just come back across the limit that it broke."""
    if condition.value is None or before.value is None or not before.limit:
        return False
    margin = condition.value - before.limit
    return margin * (before.value - before.limit) <= 0 and abs(margin) < CLEARING_SHARE * abs(before.limit)


def _dropped(context: Context, figures: Assessment, rule: str, memory: Memory) -> Reading:
    condition = closing(rule, memory)
    measured = memory.firing and memory.origin == "built_in" and memory.basis
    if measured and not _behind(context, figures, memory.subject).can_clear(memory.since_ns, memory.basis):
        condition = _unjudged(condition)
    return Reading(condition, memory.origin)


def _behind(context: Context, figures: Assessment, subject: str) -> Evidence:
    steps = steps_of_subject(context.bridge, subject)
    kind = kind_of(subject)
    return evidence_for(context, figures, steps if kind and PART_TRAITS[kind].follows_sensors else ())


def _unjudged(condition: Condition) -> Condition:
    return condition.model_copy(update={"status": None})


def _settle_ns(context: Context) -> int:
    return round(context.site.settings.alerts.settle_s * SECOND_NS)
