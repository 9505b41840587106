"""The service as a whole: its parts, and the order in which they start and stop."""

import ipaddress
import logging
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from types import TracebackType
from typing import Self

from apscheduler.schedulers.background import BackgroundScheduler

from spanwatch import __version__
from spanwatch.alerts.dispatcher import Dispatcher
from spanwatch.core.tuning import tune_for_a_service
from spanwatch.pipeline.site import Site
from spanwatch.service.runtime.assessments import Assessments
from spanwatch.service.runtime.assignment import Share
from spanwatch.service.runtime.bridges import Bridges
from spanwatch.service.runtime.clocks import Clocks
from spanwatch.service.runtime.housekeeping import Housekeeping
from spanwatch.service.runtime.http_server import HttpServer
from spanwatch.service.runtime.intake import Intake
from spanwatch.service.runtime.logs import configure_logging
from spanwatch.service.runtime.metrics import Metrics
from spanwatch.service.runtime.periodic_reports import report_job
from spanwatch.service.runtime.problems import Problems
from spanwatch.service.runtime.stopping import Stopping
from spanwatch.service.runtime.upkeep import Upkeep
from spanwatch.service.runtime.warm_up import warm_up
from spanwatch.service.runtime.worker import Worker
from spanwatch.service.sources.base import Source
from spanwatch.service.sources.runner import Sources

_log = logging.getLogger(__name__)
_REPORT_CHECK_S = 5
_FINISH_WORK_S = 15


class Service:
    """Use `run` for a process that does nothing else, or `with Service(site) as service:`. It starts only once.

    `sources` run beside the configured ones; `host` and `port` override the settings. The caller closes the site.
    `name` and `bridges` are for several services on one site; see `Share`.
    """

    def __init__(
        self,
        site: Site,
        *,
        sources: Iterable[Source] = (),
        host: str | None = None,
        port: int | None = None,
        name: str | None = None,
        bridges: Sequence[str] = (),
    ) -> None:
        self.site = site
        given = {key: value for key, value in (("host", host), ("port", port)) if value is not None}
        self.http_settings = site.settings.http.model_copy(update=given)
        self.url, self.is_on_loopback = "", False  # known once started
        self.stopping = Stopping()
        self.worker = Worker(site, self.stopping)
        self.problems = Problems()
        self.metrics = Metrics(self)
        self.share = Share(site, name, bridges)
        self.bridges = Bridges(site, self.problems, self.share)
        self.clocks = Clocks(self)
        self.intake = Intake(self)
        self.assessments = Assessments(self)
        self.sources = Sources(self, sources)
        self.dispatcher = Dispatcher(site, is_alive=self._deserves_heartbeat)
        self._housekeeping = Housekeeping(self)
        self._upkeep = Upkeep(self)
        self._scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        self._reporting = threading.Lock()
        self._started = ExitStack()
        self._signals: list[int] = []

    def run(self) -> None:
        """Logs to standard error, and serves with a second process until SIGTERM or SIGINT. For the main thread."""
        configure_logging(self.site.settings.log)
        tune_for_a_service()
        with _noting_stop_signals(self._signals), closing(self.worker):
            self.worker.start()
            with self:
                while not self._signals and not self.stopping.is_set():
                    time.sleep(0.1)

    def start(self) -> None:
        """Returns when requests are answered."""
        from spanwatch.service.web.app import build_app

        with ExitStack() as started:
            started.enter_context(self.share.claimed(after_outage=self.assessments.schedule_all))
            server = HttpServer(build_app(self), self.http_settings)
            self.url, self.is_on_loopback = server.url, ipaddress.ip_address(server.address).is_loopback
            started.callback(self._stop_work)
            started.callback(server.stop)
            warm_up()
            self.worker.wait_until_ready(lambda: bool(self._signals))
            self._start_work()
            server.start()
            self._started = started.pop_all()
        _log.info("Serving on %s", self.url, extra={"url": self.url, "version": __version__})

    def stop(self) -> None:
        """What was acknowledged is stored; work that is cut short is taken up at the next start."""
        self._started.close()

    def is_alive(self) -> bool:
        """Whether the parts that watch the limits are at work."""
        threads_run = all(thread.is_alive() for thread in self.assessments.threads)
        return threads_run and self._housekeeping.is_alive() and bool(self._scheduler.running)

    def run_jobs_now(self) -> None:
        for job in self._scheduler.get_jobs():
            job.modify(next_run_time=datetime.now(UTC))

    def _deserves_heartbeat(self) -> bool:
        """With a database that takes no alert, silence is the only message left."""
        return self.is_alive() and self._housekeeping.can_raise_alerts()

    def _start_work(self) -> None:
        self._housekeeping.reload_bridges(at_once=True)
        for thread in (*self.assessments.threads, *self._housekeeping.threads, self._upkeep.thread):
            thread.start()
        every_s = self.site.settings.schedule.assess_every_s
        self._scheduler.add_job(self.assessments.schedule_all, "interval", seconds=every_s)
        self._scheduler.add_job(self._report, "interval", seconds=_REPORT_CHECK_S, next_run_time=datetime.now(UTC))
        self._scheduler.start()
        self.dispatcher.start()

    def _report(self) -> None:
        with self._reporting:
            if not self.stopping.is_set():
                report_job(self)

    def _stop_work(self) -> None:
        deadline_s = time.monotonic() + _FINISH_WORK_S

        def wait_for(threads: Iterable[threading.Thread]) -> None:
            for thread in (thread for thread in threads if thread.is_alive()):
                thread.join(max(0.0, deadline_s - time.monotonic()))
                if thread.is_alive():
                    _log.warning("The thread %s did not end in time", thread.name)

        self.stopping.set()
        self.worker.ask_to_stop()
        self.assessments.pacer.close()
        wait_for(self._housekeeping.threads)  # first, as it starts sources
        wait_for([*self.sources.stop(), *self.assessments.threads, self._upkeep.thread])
        if self._scheduler.running:
            self._scheduler.shutdown(wait=False)
            if self._reporting.acquire(timeout=max(0.0, deadline_s - time.monotonic())):
                self._reporting.release()
            self.dispatcher.stop()
            _log.info("Stopped")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.stop()


@contextmanager
def _noting_stop_signals(received: list[int]) -> Iterator[None]:
    """The handler only notes the signal: one that took a lock could wait for the very code it interrupted."""
    numbers = signal.SIGTERM, signal.SIGINT
    before = [signal.signal(number, lambda number, _: received.append(number)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
