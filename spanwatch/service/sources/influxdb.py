"""Follows InfluxDB: the live edge at every poll, and between polls the backfill or the search for late points."""

import logging
import time
from dataclasses import dataclass, field

from spanwatch.analysis.sensors.summaries import window_start
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import DAY_NS, MINUTE_NS, SECOND_NS, WINDOW_NS, Span
from spanwatch.core.errors import InputError
from spanwatch.core.times import iso
from spanwatch.pipeline.backfill.steps import Stride, take_in
from spanwatch.pipeline.backfill.survey import Survey
from spanwatch.pipeline.influxdb.state import record_fault
from spanwatch.service.sources.base import SourceContext

_log = logging.getLogger(__name__)
_POLLS_PER_TRAILING_LOOK = 12
_SWEEP_SHARE = 0.1  # of the time
_LOG_EVERY_S = 10
_HAND_OVER_S = 0.06  # lets another thread that waits for the reducer have it


@dataclass
class _Cursor:
    """The step lengths and the sweep's position. They outlive a failure, so that a step too long is not repeated."""

    backfill: Stride = field(default_factory=Stride)
    sweep: Stride = field(default_factory=Stride)
    swept_to_ns: int | None = None  # sweeps go backwards
    sweep_due_s: float = float("-inf")


@dataclass(frozen=True)
class InfluxFollower:
    name: str
    bridges: tuple[str, ...]
    source: str
    version: int  # differs whenever the bridge's file was loaded anew
    bridge: Bridge = field(compare=False)
    cursor: _Cursor = field(default_factory=_Cursor, compare=False)

    def run(self, context: SourceContext) -> None:
        site = context.site
        try:
            _Run(self, context).follow()
        except InputError as error:
            if context.is_down() and record_fault(site.database, self.bridge.id, self.source, "count", str(error)):
                context.assessments.refresh(self.bridge.id)
            raise


class _Run:
    def __init__(self, follower: InfluxFollower, context: SourceContext) -> None:
        self._context, self._site, self._cursor = context, context.site, follower.cursor
        self._bridge, self._source = follower.bridge, follower.source
        self._settings = self._bridge.influxdb[self._source]
        self._survey = Survey(self._site, self._bridge, self._source)
        self._polls, self._poll_due_s, self._log_due_s = 0, float("-inf"), float("-inf")

    def follow(self) -> None:
        pause_s = 0.0
        while self._context.wait(pause_s):
            if time.monotonic() >= self._poll_due_s:
                self._poll()
            is_behind = self._is_behind()
            if is_behind:
                self._cursor.backfill.take(self._backfill_step)
            elif time.monotonic() >= self._cursor.sweep_due_s:
                self._cursor.sweep.take(self._sweep_step)
            self._context.ok(catching_up=is_behind)
            if record_fault(self._site.database, self._bridge.id, self._source, "count", None):
                self._context.assessments.refresh(self._bridge.id)
            due_s = min(self._poll_due_s, self._cursor.sweep_due_s)
            pause_s = 0.0 if is_behind else max(0.0, due_s - time.monotonic())

    def _is_behind(self) -> bool:
        position, now_ns = self._survey.position(), time.time_ns()
        return position.done_ns <= now_ns and (position.is_behind or position.done_ns < now_ns - 2 * WINDOW_NS)

    def _poll(self) -> None:
        back_ns = MINUTE_NS + round(self._settings.poll_s * SECOND_NS)
        if self._polls % _POLLS_PER_TRAILING_LOOK == 0:
            back_ns = max(back_ns, round(self._settings.trailing_s * SECOND_NS))
        self._look((time.time_ns() - back_ns, self._survey.horizon_ns()))
        self._polls, self._poll_due_s = self._polls + 1, time.monotonic() + self._settings.poll_s

    def _backfill_step(self, length_ns: int) -> None:
        start_ns = window_start(self._survey.position().done_ns)
        span = start_ns, min(start_ns + length_ns, self._survey.horizon_ns())
        if take_in(self._site, self._bridge, self._survey, span, self._context.stopping.progress):
            self._context.assessments.note_samples(self._bridge.id, {})
            self._context.wait(_HAND_OVER_S)
        if time.monotonic() >= self._log_due_s:
            self._log_due_s = time.monotonic() + _LOG_EVERY_S
            share = min(1.0, (span[1] - self._settings.start) / max(1, time.time_ns() - self._settings.start))
            where = {"bridge": self._bridge.id, "source": self._context.health.name}
            _log.info("Backfill has reached %s (%.0f %%)", iso(span[1]), 100 * share, extra=where)

    def _sweep_step(self, length_ns: int) -> None:
        cursor, now_ns, started_s = self._cursor, time.time_ns(), time.monotonic()
        oldest_ns = max(self._settings.start, now_ns - round(self._settings.look_back_days * DAY_NS))
        end_ns = cursor.swept_to_ns or window_start(now_ns)
        if end_ns <= oldest_ns:
            cursor.swept_to_ns, cursor.sweep_due_s = None, started_s + self._settings.sweep_every_s
            return
        try:
            self._look((max(oldest_ns, end_ns - length_ns), end_ns))
        finally:
            cursor.sweep_due_s = started_s + (time.monotonic() - started_s) / _SWEEP_SHARE
        cursor.swept_to_ns = end_ns - length_ns

    def _look(self, span: Span) -> None:
        if self._survey.look(span, self._context.stopping.progress):
            self._context.assessments.note_samples(self._bridge.id, {})
