"""Tells of breaches that were over by the time their data arrived."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from spanwatch.alerts.past_breaches import Breach, Lookback
from spanwatch.alerts.rules import judged
from spanwatch.alerts.state_machine import Memory, rank
from spanwatch.alerts.unit_of_work import Journal
from spanwatch.config.alerts import BACKFILL_RULE, Level
from spanwatch.config.bridge import Bridge
from spanwatch.core.text import Text, sentences
from spanwatch.core.times import minute_text
from spanwatch.results.alerts import Alert
from spanwatch.results.base import Condition
from spanwatch.store import alerts as store

_MOST_IN_A_SUMMARY = 10


@dataclass(frozen=True)
class _Finding:
    """The breaches of one rule that nobody has been told of, by the worst."""

    worst: Breach
    condition: Condition
    levels: frozenset[Level]

    def alert(self, rule: str, message: Text) -> Alert:
        return Alert(
            rule=rule, severity=self.worst.level, state="firing", since=self.worst.time_ns,
            value=self.worst.value, limit=self.condition.limit, message=message,
        )  # fmt: skip


def catch_up(journal: Journal, bridge: Bridge, lookbacks: Sequence[Lookback], before: Mapping[str, Memory]) -> None:
    """A rule's first look at a history, and its first after an edit, goes into one summary for the bridge."""
    connection, own = journal.connection, {rule.id for rule in bridge.alerts}
    known, marks = store.read_breaches(connection, bridge.id), store.read_marks(connection, bridge.id)
    summarised = []
    for lookback in lookbacks:
        rule, mark = lookback.rule.id, f"looked_back:{lookback.rule.id}"
        memory = journal.memories.get(rule) or Memory(origin="rule" if rule in own else "built_in")
        spoken, missed = lookback.sort_out(lookback.unknown(known.get(rule, ())), before.get(rule), memory)
        for each in (*spoken, *missed):
            store.add_breach(connection, bridge.id, rule, (each.start_ns, each.end_ns, each.level))
        is_first = marks.get(mark) != lookback.key
        if is_first:
            store.write_mark(connection, bridge.id, mark, lookback.key)
        if not missed:
            continue
        finding = _finding(lookback, missed)
        if is_first and not journal.is_silenced(rule):
            summarised.append(finding)
        else:
            lead = Text("In data that arrived late.", "In nachgelieferten Daten.")
            journal.tell_once("late", finding.alert(rule, sentences([lead, finding.condition.message])), finding.levels)
        if not memory.firing:
            over = memory.showing(finding.condition).but(severity=finding.worst.level, since_ns=finding.worst.time_ns)
            journal.keep(rule, over.but(changed_ns=journal.now_ns, acknowledged=None))
    if summarised:
        journal.tell_once(
            "summary", _summary(journal, summarised, own), [s for each in summarised for s in each.levels]
        )


def _finding(lookback: Lookback, missed: Sequence[Breach]) -> _Finding:
    rule = lookback.rule
    worst = max(missed, key=lambda each: (rank(each.level), rule.sign * each.value))
    condition = judged(rule, lookback.steps, worst.value, worst.level, worst.time_ns)
    words = "At {time}: {message}", "Am {time}: {message}"
    times_ns = {each.time_ns for each in missed}  # an alarm and the warning around it share their worst moment
    if len(times_ns) > 1:
        words = (
            "{count} breaches from {first} to {last}, the worst at {time}: {message}",
            "{count} Grenzwertverletzungen von {first} bis {last}, die stärkste am {time}: {message}",
        )
    message = Text(
        *words, count=len(times_ns), first=minute_text(min(times_ns)), last=minute_text(max(times_ns)),
        time=minute_text(worst.time_ns), message=condition.message,
    )  # fmt: skip
    return _Finding(worst, condition.model_copy(update={"message": message}), frozenset(b.level for b in missed))


def _summary(journal: Journal, findings: Sequence[_Finding], own: set[str]) -> Alert:
    """It goes by the id of the bridge file's rule if it is about just one, and that has no message of its own."""
    findings = sorted(findings, key=lambda each: (-rank(each.worst.level), each.condition.rule not in own))
    parts = [Text("Limits were breached in past data.", "In zurückliegenden Daten wurden Grenzwerte verletzt.")]
    for each in findings[:_MOST_IN_A_SUMMARY]:
        parts.append(Text("{rule}: {message}", "{rule}: {message}", **dict(each.condition)))
    if (more := len(findings) - _MOST_IN_A_SUMMARY) > 0:
        parts.append(Text("And {more} more rules.", "Und {more} weitere Regeln.", more=more))
    first = findings[0].condition.rule
    alone = [each.condition.rule for each in findings if each.condition.rule in own] == [first]
    rule = first if alone and not journal.memories[first].firing else BACKFILL_RULE
    return findings[0].alert(rule, sentences(parts, "\n"))
