"""The life of one alert, as pure functions of what is remembered, what is seen, and the time."""

from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from spanwatch.core.text import Text
from spanwatch.results.alerts import Acknowledgement, Alert
from spanwatch.results.base import STATUS_ORDER, Condition, Severity, Status

Origin = Literal["rule", "built_in", "service"]


def rank(status: Status | None) -> int:
    return STATUS_ORDER.index(status or "ok")


class Gap(BaseModel):
    """One of the things that the `no_data` alert stands for."""

    first_ns: int
    last_ns: int
    told: bool = False


class Memory(BaseModel):
    """What is stored of a rule, as JSON: new fields need a default. Times are the clock's, but for `since_ns`."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    origin: Origin
    subject: str = ""
    firing: bool = False
    severity: Severity | None = None  # None until it has fired once
    since_ns: int = 0
    changed_ns: int = 0
    value: float | None = None
    limit: float | None = None
    count: int | None = None
    words: tuple[str, str] = ("", "")
    basis: str = ""  # of the last breach seen
    acknowledged: Acknowledgement | None = None
    breached_ns: dict[Severity, int] = {}  # since when each higher level has been reached without a break
    calm_ns: int | None = None  # since when it has been better than its severity
    lowered_ns: int | None = None
    restless: bool = False  # it came back soon after it was lowered
    # What recipients know, which lags behind during a silence.
    told: Severity | None = None
    told_ns: int = 0
    has_grown: bool = False  # its count has risen since then
    audience: tuple[Severity, ...] = ()  # the severities told since it began: their recipients hear the end
    gaps: dict[str, Gap] = {}

    @property
    def level(self) -> Severity | None:
        return self.severity if self.firing else None

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def showing(self, condition: Condition) -> Self:
        words = str(condition.message), condition.message.de
        figures = {"value": condition.value, "limit": condition.limit, "count": condition.count}
        return self.but(subject=condition.subject, words=words, **figures)

    def is_outgrown_by(self, count: int | None) -> bool:
        return self.firing and self.count is not None and count is not None and count > self.count

    def alert(self, rule: str) -> Alert:
        assert self.severity is not None
        return Alert(
            rule=rule, severity=self.severity, state="firing" if self.firing else "resolved", since=self.since_ns,
            value=self.value, limit=self.limit, message=Text(*self.words), acknowledged=self.acknowledged,
        )  # fmt: skip


@dataclass(frozen=True)
class Reading:
    """How a rule stands now. With the status None nothing is known, and the alert stays as it is."""

    condition: Condition
    origin: Origin
    as_warning: Condition | None = None  # the wording of an alarm that has so far lasted only as a warning
    hold_ns: int = 0
    settle_ns: int = 0
    basis: str = ""


def advance(before: Memory | None, reading: Reading, now_ns: int) -> Memory:
    memory = before or Memory(origin=reading.origin)
    status = reading.condition.status
    if status is None:
        return memory.but(breached_ns={}, calm_ns=None)
    higher = STATUS_ORDER[rank(memory.level) + 1 : rank(status) + 1]
    breached_ns = {level: memory.breached_ns.get(level, now_ns) for level in higher if level != "ok"}
    memory = memory.but(breached_ns=breached_ns)
    if rank(status) < rank(memory.level):
        return _calm(memory, reading, now_ns)

    memory = memory.but(calm_ns=None)
    wordings = {each.status: each for each in (reading.as_warning, reading.condition) if each}
    lasted = [level for level, at in breached_ns.items() if level in wordings and now_ns - at >= reading.hold_ns]
    if lasted:
        restless = memory.lowered_ns is not None and now_ns - memory.lowered_ns < reading.settle_ns
        raised = move(memory, wordings[lasted[-1]], now_ns)
        return raised.but(acknowledged=None, restless=restless or memory.restless, basis=reading.basis)
    if memory.level in wordings and memory.is_outgrown_by(reading.condition.count):
        return move(memory, wordings[memory.level], now_ns).but(acknowledged=None, has_grown=True, basis=reading.basis)
    if memory.level in wordings:
        return memory.showing(wordings[memory.level]).but(basis=reading.basis)
    return memory


def move(memory: Memory, condition: Condition, now_ns: int) -> Memory:
    """Takes the condition's status at once."""
    firing = condition.status != "ok"
    return memory.showing(condition).but(
        firing=firing,
        severity=condition.status if firing else memory.severity,
        since_ns=now_ns if condition.time is None else condition.time,
        changed_ns=now_ns,
        calm_ns=None,
    )


def _calm(memory: Memory, reading: Reading, now_ns: int) -> Memory:
    calm_ns = now_ns if memory.calm_ns is None else memory.calm_ns
    if now_ns - calm_ns < max(reading.hold_ns, reading.settle_ns if memory.restless else 0):
        return memory.but(calm_ns=calm_ns)
    lowered_ns = now_ns if memory.told else None  # what nobody heard of has bothered nobody
    return move(memory, reading.condition, now_ns).but(lowered_ns=lowered_ns, restless=False, basis=reading.basis)
