"""Writes exactly one report per bridge and period. What is due follows from the last one stored, not from a timer."""

import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING

from spanwatch.analysis.arrays import DAY_NS
from spanwatch.analysis.text import Text
from spanwatch.config.bridge import Bridge
from spanwatch.config.cron import next_due_ns
from spanwatch.service.assess.assessor import assess
from spanwatch.service.runtime.problems import cause_of, is_unforeseen
from spanwatch.service.runtime.stopping import StoppingError
from spanwatch.service.site import Progress, Site, no_progress
from spanwatch.store.bookmarks import read_bookmarks, set_bookmark
from spanwatch.store.files import durably
from spanwatch.times import iso, to_datetime

if TYPE_CHECKING:
    from spanwatch.service.runtime.service import Service

_log = logging.getLogger(__name__)
_OWNER, _NAME = "reports", "last_due"
_RULE = "report"


def report_job(service: "Service") -> None:
    """Run every few seconds. A bridge whose sources are still catching up waits for them."""
    for bridge in service.bridges.loaded.values():
        try:
            now_ns = time.time_ns()
            _last_due_ns(service.site, bridge, now_ns)
            if not service.sources.is_catching_up(bridge.id):
                write_due_reports(service.site, bridge, now_ns, service.stopping.progress)
                service.problems.clear(bridge.id, _RULE)
        except StoppingError:
            return
        except Exception as error:
            _log.debug("A report failed", exc_info=is_unforeseen(error))
            message = Text(
                "The periodic report of bridge {id} cannot be written, and is tried again by itself. {cause}.",
                "Der periodische Bericht der Brücke {id} lässt sich nicht schreiben und wird erneut versucht. {cause}.",
                id=bridge.id,
                cause=cause_of(error),
            )
            service.problems.report(bridge.id, _RULE, "warning", message)


def write_due_reports(site: Site, bridge: Bridge, now_ns: int, progress: Progress = no_progress) -> list[Path]:
    """One for each period that has ended, as of its end. The first period begins with the first call."""
    written: list[Path] = []
    last_ns = _last_due_ns(site, bridge, now_ns)
    while (due_ns := next_due_ns(site.settings.schedule.report_cron, last_ns, bridge.timezone)) <= now_ns:
        progress(f"Reporting {bridge.id}", len(written), None)
        written.append(_write_report(site, bridge, due_ns, progress))
        _store(site, bridge, last_ns := due_ns)
    return written


def _write_report(site: Site, bridge: Bridge, end_ns: int, progress: Progress) -> Path:
    path = site.folder / "reports" / f"{bridge.id}-{to_datetime(end_ns):%Y-%m-%dT%H%MZ}.json"
    if not path.exists():  # as it does after a crash just before the bookmark moved
        assessment = assess(site, bridge, end_ns, progress)
        with durably(path) as scratch:
            scratch.write_text(assessment.to_json(indent=2) + "\n", encoding="utf-8")
        _log.info("Wrote a report", extra={"bridge": bridge.id, "file": path})
    return path


def _last_due_ns(site: Site, bridge: Bridge, now_ns: int) -> int:
    with site.database.reading() as connection:
        stored = read_bookmarks(connection, bridge.id, _OWNER).get(_NAME)
    if stored and stored["time_ns"] <= now_ns + DAY_NS:
        return int(stored["time_ns"])
    if stored:  # or a clock that was once years ahead would stop all reports for that long
        _log.warning(
            "Reports up to %s are in the future: remove them, or they stand for their periods", iso(stored["time_ns"])
        )
    _store(site, bridge, now_ns)
    return now_ns


def _store(site: Site, bridge: Bridge, time_ns: int) -> None:
    with site.database.writing() as connection:
        set_bookmark(connection, bridge.id, _OWNER, _NAME, {"time_ns": time_ns})
