"""Has reports written when they are due. Drawing charts holds the interpreter's lock, so another process does that."""

import logging
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from sqlalchemy.exc import DBAPIError

from spanwatch.config.bridge import Bridge
from spanwatch.core.errors import InputError
from spanwatch.core.text import Text
from spanwatch.report.issuing import schedule
from spanwatch.service.runtime.problems import cause_of, is_unforeseen
from spanwatch.service.runtime.stopping import StoppingError
from spanwatch.service.runtime.worker import same_modules

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

_log = logging.getLogger(__name__)
_RULE = "report"
_LOOK_FOR_LATE_DATA_S = 300
_FIRST_RETRY_S, _LAST_RETRY_S = 10, 900
_POLL_S = 0.2


@dataclass
class _Pace:
    """Of one bridge, on the monotonic clock."""

    look_back_at_s: float = 0
    retry_at_s: float = 0
    retry_after_s: float = 0


_paces: "WeakKeyDictionary[Service, dict[str, _Pace]]" = WeakKeyDictionary()


def report_job(service: "Service") -> None:
    """Run every few seconds."""
    paces = _paces.setdefault(service, {})
    for bridge in list(service.bridges.loaded.values()):
        pace = paces.setdefault(bridge.id, _Pace())
        if time.monotonic() < pace.retry_at_s:
            continue
        try:
            now_ns = time.time_ns()
            if _has_work(service, bridge, pace, now_ns):
                _write_in_another_process(service, bridge, now_ns)
                _log.info("Reports are up to date", extra={"bridge": bridge.id})
            service.problems.clear(bridge.id, _RULE)
            pace.retry_after_s = 0
        except StoppingError:
            return
        except DBAPIError as error:  # which has its own alert; no report may even be due
            _log.debug("Reports wait for the database: %s", cause_of(error))
            return
        except Exception as error:
            _log.debug("A report failed", exc_info=is_unforeseen(error))
            wait_s = min(2 * pace.retry_after_s or _FIRST_RETRY_S, _LAST_RETRY_S)
            paces[bridge.id] = _Pace(retry_at_s=time.monotonic() + wait_s, retry_after_s=wait_s)
            message = Text(
                "The periodic report of bridge {id} cannot be written, and is tried again by itself. {cause}.",
                "Der periodische Bericht der Brücke {id} lässt sich nicht schreiben und wird erneut versucht. {cause}.",
                id=bridge.id,
                cause=cause_of(error),
            )
            service.problems.report(bridge.id, _RULE, "warning", message)


def _has_work(service: "Service", bridge: Bridge, pace: _Pace, now_ns: int) -> bool:
    """A bridge whose sources are still catching up waits for them."""
    site = service.site
    period = schedule.next_period(site, bridge, now_ns)
    if service.sources.is_catching_up(bridge.id):
        return False
    if period.end_ns <= now_ns:
        return not schedule.awaits_data(site, bridge, period, service.assessments.latest(bridge.id), now_ns)
    if period.start_ns is None or time.monotonic() < pace.look_back_at_s:
        return False
    pace.look_back_at_s = time.monotonic() + min(_LOOK_FOR_LATE_DATA_S, site.settings.reports.revise_after_s)
    return bool(schedule.settled_periods(site, bridge, now_ns))


def _write_in_another_process(service: "Service", bridge: Bridge, now_ns: int) -> None:
    # -P: nothing in the working folder may stand in for a module.
    module = [sys.executable, "-P", "-m", "spanwatch.service.runtime.report_process"]
    command = [*module, str(service.site.folder), bridge.id, str(now_ns)]
    # In a session of its own, Ctrl-C reaches only the service, which then ends it.
    reading, writing = os.pipe()  # not `subprocess.PIPE`, which `communicate` would close
    with (
        os.fdopen(reading, "rb") as lifeline,
        os.fdopen(writing, "wb"),
        subprocess.Popen(
            command,
            stdin=lifeline,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=same_modules(),
            start_new_session=True,
        ) as child,
    ):
        try:
            said = _wait_for(child, service)
        finally:
            child.kill()
    service.stopping.progress()
    if child.returncode:
        last_words = said.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(last_words or f"Its process ended with the code {child.returncode}")
    if schedule.next_period(service.site, bridge, now_ns).end_ns <= now_ns:
        raise InputError("The schedule in spanwatch.toml is no longer the one in use: restart the service")


def _wait_for(child: subprocess.Popen[bytes], service: "Service") -> bytes:
    while True:
        service.stopping.progress()
        try:
            return child.communicate(timeout=_POLL_S)[1]
        except subprocess.TimeoutExpired:
            continue
