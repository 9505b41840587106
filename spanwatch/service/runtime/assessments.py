"""Keeps every bridge's assessment up to date, on a few threads."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

from spanwatch.alerts.view import in_order
from spanwatch.config.bridge import Bridge
from spanwatch.core.text import Text
from spanwatch.results.alerts import Alert
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import worst
from spanwatch.service.runtime.assessment_run import take_turn
from spanwatch.service.runtime.peaks import Extremes, PeakWatch
from spanwatch.service.runtime.problems import cause_of, is_unforeseen
from spanwatch.service.runtime.scheduler import WORKERS, Need, Pacer
from spanwatch.service.runtime.stopping import StoppingError
from spanwatch.store.arrivals import arrivals_after, newest_arrival

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

Hook = Callable[[Bridge, Assessment], None]

_log = logging.getLogger(__name__)
_FAILED, _OVERDUE = "assessment", "assessment_overdue"
_OVERDUE_AFTER_S = 600
_WAIT_FOR_REDUCER_S, _WAIT_AGAIN_S = 60.0, 1.0  # the wait takes a thread from the other bridges


class Assessments:
    """`hooks` are called after each assessment on its thread, so they must hand slow work to one of their own."""

    def __init__(self, service: "Service") -> None:
        self._service, self._site = service, service.site
        self.pacer = Pacer()
        self.hooks: list[Hook] = []
        self.threads = [threading.Thread(target=self._work, name=f"assess-{n}", daemon=True) for n in range(WORKERS)]
        self._latest: dict[str, Assessment] = {}
        self._watches: dict[str, PeakWatch] = defaultdict(PeakWatch)
        self._assessed_arrival: dict[str, int] = {}
        self._polled_arrival: int | None = None

    def latest(self, bridge_id: str) -> Assessment | None:
        """Never waits. It shows the bridge's present problems too, even if no assessment or alert can be stored."""
        assessment = self._latest.get(bridge_id)
        if assessment is None or bridge_id not in self._service.bridges.loaded:
            return None
        shown = {each.rule for each in assessment.alerts if each.state == "firing"}
        shown -= {f"service.{_FAILED}", f"service.{_OVERDUE}"}  # no assessment can have their present cause
        for each in self._service.problems.conditions(bridge_id):
            if each.status and each.status != "ok" and each.rule not in shown:
                alert = Alert(
                    rule=each.rule, severity=each.status, state="firing", since=each.time or assessment.as_of,
                    value=None, limit=None, message=each.message,
                )  # fmt: skip
                alerts = in_order([alert, *(other for other in assessment.alerts if other.rule != each.rule)])
                status = worst([assessment.status, each.status])
                assessment = assessment.model_copy(update={"status": status, "alerts": alerts})
        return assessment

    def current(self, bridge_id: str, timeout_s: float = 10) -> Assessment | None:
        """As `latest`, but first waits for an assessment that is under way or about to be."""
        self.pacer.catch_up(bridge_id, timeout_s)
        return self.latest(bridge_id)

    def refresh(self, bridge_id: str) -> None:
        """Has the bridge assessed next, as after a change of stored state. `current` waits for the result."""
        self.pacer.want([bridge_id], Need.URGENT)

    def note_samples(self, bridge_id: str, extremes: dict[str, Extremes]) -> None:
        self.pacer.want([bridge_id], Need.NEW_DATA)
        if self._watches[bridge_id].look(extremes):
            self.refresh(bridge_id)

    def schedule_all(self) -> None:
        self.pacer.want(self._service.bridges.loaded, Need.SCHEDULED)

    def notice_arrivals(self) -> None:
        """Finds samples that another process stored, such as `spanwatch ingest`."""
        with self._site.database.reading() as connection:
            if self._polled_arrival is None:
                self._polled_arrival = min(self._assessed_arrival.values(), default=newest_arrival(connection))
            arrivals = arrivals_after(connection, self._polled_arrival)
        self._polled_arrival = max(arrivals.values(), default=self._polled_arrival)
        behind = [name for name, arrival in arrivals.items() if arrival > self._assessed_arrival.get(name, 0)]
        self.pacer.want(behind, Need.NEW_DATA)

    def report_overdue(self) -> None:
        message = Text(
            "The assessment is over {minutes} minutes behind. A backfill may be running; if not, check the load "
            "and the database.",
            "Die Bewertung ist über {minutes} Minuten im Rückstand. Läuft kein Nachladen, Auslastung und "
            "Datenbank prüfen.",
            minutes=_OVERDUE_AFTER_S // 60,
        )
        for bridge_id, waiting_s in self.pacer.waiting_s().items():
            if waiting_s > _OVERDUE_AFTER_S + self._site.settings.schedule.assess_every_s:
                self._service.problems.report(bridge_id, _OVERDUE, "no_data", message)
            else:
                self._service.problems.clear(bridge_id, _OVERDUE)

    def expect_first(self, bridge_id: str) -> None:
        self._service.problems.suspend(bridge_id, _FAILED)

    def _work(self) -> None:
        while (bridge_id := self.pacer.take()) is not None:
            has_failed = False
            try:
                if bridge := self._service.bridges.loaded.get(bridge_id):
                    self._take_turn(bridge)
            except StoppingError:
                return
            except Exception as error:
                has_failed = True
                self._report_failure(bridge_id, error)
            finally:
                self.pacer.done(bridge_id, has_failed=has_failed)

    def _take_turn(self, bridge: Bridge) -> None:
        service, watch, started_s = self._service, self._watches[bridge.id], time.monotonic()
        watch.assessment_begins()
        with self._site.database.reading() as connection:
            self._assessed_arrival[bridge.id] = newest_arrival(connection)
        try:
            turn = service.worker.run(
                take_turn,
                bridge,
                patience_s=_WAIT_AGAIN_S if self.pacer.has_failed(bridge.id) else _WAIT_FOR_REDUCER_S,
                most_ahead_ns=service.clocks.most_ahead_ns(),
                is_backfilling=service.sources.is_catching_up(bridge.id),
                news={source: remote.news() for source, remote in self._site.remotes(bridge).items()},
            )
        finally:
            service.dispatcher.wake()
        service.clocks.report_samples_ahead(bridge.id, turn.ahead_until_ns)
        assessment = self._latest[bridge.id] = turn.assessment
        if watch.arm(turn.bands):
            self.refresh(bridge.id)
        service.problems.clear(bridge.id, _FAILED)
        service.metrics.assessment_seconds.observe(time.monotonic() - started_s)
        _log.debug("Assessed", extra={"bridge": bridge.id, "status": assessment.status})
        for hook in self.hooks:
            try:
                hook(bridge, assessment)
            except Exception:
                _log.exception("A step after the assessment failed", extra={"bridge": bridge.id})

    def _report_failure(self, bridge_id: str, error: Exception) -> None:
        self._service.metrics.assessment_failures.labels(bridge_id).inc()
        self._watches[bridge_id].arm([])  # or every delivery would have it tried again at once
        if is_unforeseen(error):
            _log.error("An assessment failed", exc_info=error, extra={"bridge": bridge_id})
        message = Text(
            "Bridge {id} cannot be assessed, so its figures are out of date and no limit is watched. {cause}.",
            "Brücke {id} kann nicht bewertet werden; ihre Werte sind veraltet, kein Grenzwert wird überwacht. {cause}.",
            id=bridge_id,
            cause=cause_of(error),
        )
        self._service.problems.report(bridge_id, _FAILED, "no_data", message)
