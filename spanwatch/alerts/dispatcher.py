"""Delivers the outbox: each notification at least once and in order, retrying for as long as it takes."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import httpx
from sqlalchemy.exc import DBAPIError

from spanwatch.alerts.notifications import Notification
from spanwatch.alerts.senders import DeliveryError, call, http_client, send
from spanwatch.config.notify import NotifyTarget
from spanwatch.config.secrets import redact
from spanwatch.core.backoff import Backoff
from spanwatch.pipeline.site import Site
from spanwatch.store import outbox
from spanwatch.store.outbox import Lane, TargetHealth

RETRY = Backoff(first_s=1, longest_s=300)
_POLL_S = 1.0  # other processes enqueue without setting the wake event
_STOP_WAIT_S = 3.0
# How long a service that hangs while sending holds up the others. Each is more than its sender waits.
_LONGEST_WEBHOOK_S, _LONGEST_APPRISE_S = 30, 150
_log = logging.getLogger(__name__)


def target_health(site: Site) -> list[TargetHealth]:
    """Returns each target's backlog and last error, also for a removed target that still has a backlog."""
    with site.database.reading() as connection:
        waiting = outbox.backlog(connection)
    return list(({each.name: TargetHealth(each.name) for each in site.settings.notify} | waiting).values())


class Dispatcher:
    """Sends notifications and heartbeats. Each target has its own threads, so a slow one holds up no other."""

    def __init__(self, site: Site, is_alive: Callable[[], bool] = lambda: True) -> None:
        self._site, self._is_alive = site, is_alive
        self._stopping = threading.Event()
        self._wake_events: list[threading.Event] = []
        self._threads: list[threading.Thread] = []
        self._sent: dict[tuple[str, Lane], str] = {}  # the id of what was sent but is not yet marked as delivered

    def start(self) -> None:
        work: dict[str, Callable[[httpx.Client], None]] = {}
        for target in self._site.settings.notify:
            lanes: list[Lane] = ["alerts", "files"] if target.apprise else ["alerts"]
            for lane in lanes:
                self._wake_events.append(wake_event := threading.Event())
                work[f"notify {target.name} {lane}"] = partial(self._deliver, target, lane, wake_event)
        if self._site.settings.alerts.heartbeat_url:
            work["heartbeat"] = self._send_heartbeats
        self._threads = [threading.Thread(None, _with_client, name, [job], daemon=True) for name, job in work.items()]
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        for wake_event in self._wake_events:
            wake_event.set()

    def stop(self) -> None:
        """Stops the threads. A delivery that hangs is abandoned, and its notification stays in the outbox."""
        self._stopping.set()
        self.wake()
        deadline = time.monotonic() + _STOP_WAIT_S
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def health(self) -> list[TargetHealth]:
        return target_health(self._site)

    def _deliver(self, target: NotifyTarget, lane: Lane, wake_event: threading.Event, client: httpx.Client) -> None:
        failures = 0
        while not self._stopping.is_set():
            wake_event.clear()
            try:
                if not self._deliver_next(client, target, lane):
                    wake_event.wait(_POLL_S)
                failures = 0
            except DBAPIError as error:  # not the target's fault, so no reason to wait long once it is over
                _log.debug("The outbox is out of reach: %s", error.orig)
                self._stopping.wait(_POLL_S)
            except Exception as error:  # also a full disk or a fault in a library: this thread must not die
                failures += 1
                delay_s = RETRY.wait_s(failures, error.retry_after_s if isinstance(error, DeliveryError) else 0)
                _log.warning("Cannot notify %s: %s. Next try in %g s.", target.name, redact(str(error)), delay_s)
                self._stopping.wait(delay_s)

    def _deliver_next(self, client: httpx.Client, target: NotifyTarget, lane: Lane) -> bool:
        """Sends the lane's next notification and says whether it did. A lock keeps other services from sending it."""
        if self._next_entry(target, lane) is None:
            return False
        longest_s = _LONGEST_APPRISE_S if target.apprise else _LONGEST_WEBHOOK_S
        with self._site.database.alone_at(f"notify {target.name} {lane}", longest_s) as is_alone:
            if not is_alone or (entry := self._next_entry(target, lane)) is None:
                return False
            try:
                notification = Notification.model_validate(entry[1])
                if notification.id != self._sent.get((target.name, lane)):
                    send(client, target, notification)
            except Exception as error:
                with suppress(DBAPIError), self._site.database.writing() as connection:
                    outbox.mark_failed(connection, entry[0], redact(str(error)))
                raise
            self._sent[target.name, lane] = notification.id
            with self._site.database.writing() as connection:
                outbox.mark_delivered(connection, entry[0])
            del self._sent[target.name, lane]
        return True

    def _next_entry(self, target: NotifyTarget, lane: Lane) -> tuple[int, dict[str, Any]] | None:
        with self._site.database.reading() as connection:
            return outbox.next_notification(connection, target.name, lane)

    def _send_heartbeats(self, client: httpx.Client) -> None:
        settings = self._site.settings.alerts
        while settings.heartbeat_url and not self._stopping.is_set():
            wait_s = settings.heartbeat_every_s
            try:
                if self._is_alive():
                    call(client, "GET", settings.heartbeat_url)
                else:
                    wait_s = min(wait_s, _POLL_S)
            except Exception as error:
                _log.warning("Cannot send the heartbeat: %s.", redact(str(error)))
            self._stopping.wait(wait_s)


def _with_client(job: Callable[[httpx.Client], None]) -> None:
    with http_client() as client:
        job(client)
