"""Writes damage, gradients and alert states to InfluxDB, or to any store that takes its writes."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any

from spanwatch.alerts.history import alert_history
from spanwatch.analysis.sensors.summaries import window_start
from spanwatch.assessment.context import open_context
from spanwatch.config.base import suggest
from spanwatch.config.bridge import Bridge
from spanwatch.config.influxdb import WriteBack
from spanwatch.core.arrays import ALL_TIME, MINUTE_NS
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.ingest.influxdb.client import Client, InfluxError
from spanwatch.pipeline.site import Site
from spanwatch.service.runtime.problems import cause_of
from spanwatch.service.sources.base import Link
from spanwatch.service.sources.result_series import alert_line, assessment_lines, gradient_lines, unwritten_days
from spanwatch.store.bookmarks import read_bookmarks, set_bookmark

_log = logging.getLogger(__name__)
_LINES_PER_WRITE = 5000
_DAYS_PER_BOOKMARK = 32
_LONGEST_RETRY_AFTER_S = 3600
_WARN_FOR_S = 3600


def configured_sources(site: Site, bridges: Mapping[str, Bridge]) -> Iterator["ResultWriter"]:
    for name, settings in site.settings.write_back.items():
        yield ResultWriter(f"write_back.{name}", settings)


@dataclass(frozen=True)
class ResultWriter:
    """Runs as a source, for its thread, back-off and alert. Its failure is the site's: no bridge's figures suffer."""

    name: str
    settings: WriteBack
    bridges: tuple[str, ...] = ()

    def run(self, link: Link) -> None:
        with closing(Client(self.settings)) as client:
            try:
                _Run(self, link, client).follow()
            except InfluxError as error:
                if error.retry_after_s:
                    link.failed(cause_of(error))
                    link.wait(min(error.retry_after_s, _LONGEST_RETRY_AFTER_S))
                raise


class _Run:
    """Writes are synchronous, and a bookmark moves only after them: a failure repeats points, and loses none."""

    def __init__(self, writer: ResultWriter, link: Link, client: Client) -> None:
        self._name, self._settings, self._link, self._client = writer.name, writer.settings, link, client
        self._service, self._site = link.service, link.service.site
        self._target = [
            self._settings.url,
            self._settings.org,
            self._settings.database,
            self._settings.retention_policy,
        ]
        self._written_ns: dict[str, int] = {}  # by bridge: the time of its assessment
        self._refused_s = float("-inf")

    def follow(self) -> None:
        pause_s = 0.0
        while self._link.wait(pause_s):
            bridges, chosen = self._service.bridges, self._settings.bridges
            wanted = [bridge for bridge in bridges.loaded.values() if not chosen or bridge.id in chosen]
            for bridge in wanted:
                self._write_bridge(bridge)
            known = {*bridges.ids, *self._site.bridge_files()}  # also those of other services
            for name in set(chosen) - known:
                raise InputError(f"{self._name}.bridges: there is no bridge {name!r}; {suggest(name, sorted(known))}")
            self._link.ok()
            if time.monotonic() - self._refused_s > _WARN_FOR_S:
                self._service.problems.clear(None, f"refused.{self._name}")
            is_waiting = any(bridge.id not in self._written_ns for bridge in wanted)
            pause_s = min(self._settings.every_s, 1.0) if is_waiting else self._settings.every_s

    def _write_bridge(self, bridge: Bridge) -> None:
        assessment = self._service.assessments.latest(bridge.id)
        if assessment is None or self._written_ns.get(bridge.id) == assessment.as_of:
            return
        with self._site.database.reading() as connection:
            kept = read_bookmarks(connection, bridge.id, self._name)
        kept = {name: each for name, each in kept.items() if each["target"] == self._target}
        self._send(assessment_lines(assessment))
        self._write_alert_changes(bridge.id, kept.get("alerts", {}))
        with open_context(self._site, bridge) as context:
            gradients = {section: context.gradients(section).rows for section in bridge.sections}
        for section, rows in gradients.items():
            name, closed = f"gradients.{section}", rows[rows["start_ns"] < window_start(time.time_ns())]
            written = kept.get(name, {}).get("days", {})
            pending = unwritten_days(closed, dict(written))
            while days := list(islice(pending, _DAYS_PER_BOOKMARK)):
                self._send(line for _, _, fresh in days for line in gradient_lines(bridge.id, section, fresh))
                written |= {day: entry for day, entry, _ in days}
                self._remember(bridge.id, name, days=written)
                self._link.ok()
        self._written_ns[bridge.id] = assessment.as_of

    def _write_alert_changes(self, bridge_id: str, kept: Mapping[str, Any]) -> None:
        """From the history, so that an alert that came and went during an outage is there afterwards."""
        events = alert_history(self._site, bridge_id, (kept.get("until_ns", ALL_TIME[0]), ALL_TIME[1]))
        self._send(alert_line(bridge_id, each, each.recorded) for each in events if each.kind == "change")
        # An event is stamped a little before it is committed.
        if settled := [each.recorded for each in events if each.recorded < time.time_ns() - 5 * MINUTE_NS]:
            self._remember(bridge_id, "alerts", until_ns=max(settled) + 1)

    def _remember(self, bridge_id: str, name: str, **position: object) -> None:
        with self._site.database.writing() as connection:
            set_bookmark(connection, bridge_id, self._name, name, {"target": self._target, **position})

    def _send(self, lines: Iterable[str]) -> None:
        filled = filter(None, lines)
        while some := list(islice(filled, _LINES_PER_WRITE)):
            self._link.stopping.progress()
            self._post(some)

    def _post(self, lines: Sequence[str]) -> None:
        try:
            self._client.write("\n".join(lines).encode(), self._settings.org)
        except InfluxError as error:
            if error.status == 413 and len(lines) > 1:
                self._post(lines[: len(lines) // 2])
                self._post(lines[len(lines) // 2 :])
            elif error.status not in (400, 413, 422) or "not found" in str(error):
                raise
            elif "retention" in str(error).lower():
                _log.info("Results older than the store's retention were dropped", extra={"source": self._name})
            else:
                self._warn(error)

    def _warn(self, error: InfluxError) -> None:
        """The store has kept what it could, and would refuse the rest again."""
        self._refused_s = time.monotonic()
        message = Text(
            "{name} refuses some results, which are not sent again. {cause}.",
            "{name} weist einige Ergebnisse zurück; sie werden nicht erneut gesendet. {cause}.",
            name=self._name,
            cause=cause_of(error),
        )
        self._service.problems.report(None, f"refused.{self._name}", "warning", message)
