"""The service's small recurring duties. They run on the monotonic clock, and one that fails holds up no other."""

import logging
import shutil
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from spanwatch.alerts.targets import check_targets
from spanwatch.alerts.tracker import retire_bridges
from spanwatch.core.arrays import MINUTE_NS
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.service.runtime.problems import cause_of, is_unforeseen
from spanwatch.service.runtime.scheduler import Need
from spanwatch.service.sources.inbox import report_strays

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

_log = logging.getLogger(__name__)
_EVERY_S = 0.5
_ALERTS_EVERY_S = 10
_STUCK_AFTER_S = 300
_UNDELIVERED_MINUTES = 15


class Housekeeping:
    def __init__(self, service: "Service") -> None:
        self._service = service
        self.threads = [
            threading.Thread(target=self._run, name="housekeeping", daemon=True),
            threading.Thread(target=self._watch_backlog, name="backlog", daemon=True),
        ]
        self._round_s = self._passed_on_s = time.monotonic()
        self._retired_for: tuple[str, ...] | None = None
        self._are_sources_stale = True
        self._failing_since_s: dict[str, float] = {}

    def is_alive(self) -> bool:
        return all(each.is_alive() for each in self.threads) and time.monotonic() - self._round_s < _STUCK_AFTER_S

    def can_raise_alerts(self) -> bool:
        return "alerts" not in self._failing_since_s

    def reload_bridges(self, *, at_once: bool = False) -> None:
        service = self._service
        before = service.bridges.loaded
        changed = service.bridges.reload(at_once=at_once)
        for bridge_id in changed.intersection(service.bridges.loaded):
            service.intake.start_afresh(bridge_id)
            if bridge_id not in before:
                service.assessments.expect_first(bridge_id)
        try:
            if changed or self._are_sources_stale:
                self._are_sources_stale = True
                service.sources.follow_settings()
                self._check_target_settings()
                self._are_sources_stale = False
        finally:
            # Alerts from before a restart resolve only once their bridge's problems have been passed on.
            service.problems.mark_changed(changed)
            service.assessments.pacer.want(changed, Need.SCHEDULED)

    def _run(self) -> None:
        service = self._service
        duties: dict[str, Callable[[], None]] = {
            "reload": self.reload_bridges,
            "arrivals": service.assessments.notice_arrivals,
            "sources": service.sources.report_problems,
            "inbox": lambda: report_strays(service),
            "disk": self._check_disk,
            "notifications": self._check_deliveries,
            "clock": service.clocks.check,
            "unserved": service.share.report_unserved,
            "alerts": self._pass_on_problems,
        }
        while not service.stopping.wait(_EVERY_S):
            for name, duty in duties.items():
                self._carry_out(name, duty)
            self._round_s = time.monotonic()

    def _watch_backlog(self) -> None:
        """Apart from the other duties: a database that hangs holds them up, and the assessments too."""
        while not self._service.stopping.wait(_EVERY_S):
            self._carry_out("backlog", self._service.assessments.report_overdue)

    def _carry_out(self, name: str, duty: Callable[[], None]) -> None:
        problems, patience_s = self._service.problems, self._service.site.settings.streams.down_after_s
        try:
            duty()
        except Exception as error:
            if name not in self._failing_since_s:
                _log.error("The task %r failed: %s", name, cause_of(error), exc_info=is_unforeseen(error))
            if time.monotonic() - self._failing_since_s.setdefault(name, time.monotonic()) > patience_s:
                words = (
                    "The service's task '{name}' fails. {cause}.",
                    "Die Aufgabe '{name}' des Dienstes scheitert. {cause}.",
                )
                problems.report(None, f"task.{name}", "warning", Text(*words, name=name, cause=cause_of(error)))
        else:
            self._failing_since_s.pop(name, None)
            problems.clear(None, f"task.{name}")

    def _check_disk(self) -> None:
        site, problems = self._service.site, self._service.problems
        free_bytes, least_bytes = shutil.disk_usage(site.data_folder).free, site.settings.storage.min_free_bytes
        if free_bytes < least_bytes:
            message = Text(
                "The disk of {folder} has under {megabytes:.0f} MB free. Make room: once it is full, no data is taken.",
                "Auf dem Datenträger von {folder} sind unter {megabytes:.0f} MB frei. Platz schaffen: Ist er voll, "
                "werden keine Daten mehr angenommen.",
                folder=str(site.data_folder),
                megabytes=least_bytes / 1e6,
            )
            problems.report(None, "disk", "warning", message)
        elif free_bytes >= 1.2 * least_bytes:
            problems.clear(None, "disk")
        else:
            problems.suspend(None, "disk")

    def _check_target_settings(self) -> None:
        """No reason to refuse the start: data is still taken, and the other targets still hear."""
        try:
            check_targets(self._service.site)
        except InputError as error:
            words = "Alerts may not arrive. {cause}.", "Meldungen kommen möglicherweise nicht an. {cause}."
            self._service.problems.report(None, "notify_settings", "warning", Text(*words, cause=cause_of(error)))
        else:
            self._service.problems.clear(None, "notify_settings")

    def _check_deliveries(self) -> None:
        overdue_ns = time.time_ns() - _UNDELIVERED_MINUTES * MINUTE_NS
        waiting = {each.name: each.oldest_ns for each in self._service.dispatcher.health() if each.last_error}
        for name in (target.name for target in self._service.site.settings.notify):
            if (waiting.get(name) or overdue_ns) < overdue_ns:
                message = Text(
                    "Messages to {name} have not gone through for over {minutes} minutes. Try `spanwatch notify test`.",
                    "Meldungen an {name} sind seit über {minutes} Minuten nicht zustellbar. Mit `spanwatch notify "
                    "test` prüfen.",
                    name=name,
                    minutes=_UNDELIVERED_MINUTES,
                )
                self._service.problems.report(None, f"notify.{name}", "warning", message)
            else:
                self._service.problems.clear(None, f"notify.{name}")

    def _pass_on_problems(self) -> None:
        service, ids = self._service, self._service.bridges.ids
        changed = service.problems.take_changed() & {None, *ids}
        # Reminders, and the end of a silence, need a call even when nothing has changed.
        is_round_due = time.monotonic() - self._passed_on_s > min(
            _ALERTS_EVERY_S, service.site.settings.schedule.assess_every_s
        )
        self._passed_on_s = time.monotonic() if is_round_due else self._passed_on_s
        try:
            for bridge_id in {None, *ids} if is_round_due else changed:
                service.share.track(bridge_id, service.problems.conditions(bridge_id))
            if ids != self._retired_for:
                retire_bridges(service.site, {*ids, *service.site.bridge_files()}, service.share.is_for_another)
                self._retired_for = ids
        except Exception:
            service.problems.mark_changed(changed)
            raise
        if changed:
            service.dispatcher.wake()
            service.assessments.pacer.want([each for each in changed if each], Need.NEW_DATA)
