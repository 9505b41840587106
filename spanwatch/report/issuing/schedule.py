"""Which reports are due. That follows from bookmarks and not from a timer, so downtime loses none and repeats none."""

import logging
from dataclasses import asdict, dataclass, replace

from sqlalchemy import Connection

from spanwatch.assessment.context import open_context
from spanwatch.config.bridge import Bridge
from spanwatch.config.cron import next_due_ns
from spanwatch.core.arrays import DAY_NS, SECOND_NS
from spanwatch.core.times import iso
from spanwatch.pipeline.site import Site
from spanwatch.report.issuing.basis import data_sha256
from spanwatch.results.assessment import Assessment
from spanwatch.store.bookmarks import read_bookmarks, set_bookmark

_log = logging.getLogger(__name__)
_OWNER, _LAST_DUE, _PERIODS = "reports", "last_due", "report_periods"
_LONGEST_WAIT = 0.1  # of the period


@dataclass(frozen=True)
class Period:
    """A period of the report schedule. Its fields are stored in a bookmark."""

    start_ns: int | None
    end_ns: int
    digest: str = ""  # of its data, as last seen
    changed_ns: int | None = None  # when that changed; None once the report is known to cover it
    revising: bool = False  # a revision may have been issued, and has not been sent


def next_period(site: Site, bridge: Bridge, now_ns: int) -> Period:
    """Returns the next period to report on.

    The very first ends at the next due time after the first call, and reaches back to when monitoring began.
    """
    with site.database.reading() as connection:
        stored = read_bookmarks(connection, bridge.id, _OWNER).get(_LAST_DUE)
    if stored and stored["time_ns"] > now_ns + DAY_NS:
        # Or a clock that was once years ahead would stop all reports for that long.
        _log.warning(
            "Reports up to %s are in the future: remove them, or they stand for their periods", iso(stored["time_ns"])
        )
        stored = None
    if stored is None:
        stored = {"time_ns": now_ns}
        with site.database.writing() as connection:
            set_bookmark(connection, bridge.id, _OWNER, _LAST_DUE, stored)
    end_ns = next_due_ns(site.settings.schedule.report_cron, stored["time_ns"], bridge.timezone)
    return Period(stored["time_ns"] if stored.get("reported") else None, end_ns)


def mark_reported(connection: Connection, bridge_id: str, period: Period) -> None:
    set_bookmark(connection, bridge_id, _OWNER, _LAST_DUE, {"time_ns": period.end_ns, "reported": True})
    remember(connection, bridge_id, period)


def remember(connection: Connection, bridge_id: str, period: Period) -> None:
    set_bookmark(connection, bridge_id, _PERIODS, iso(period.end_ns), asdict(period))


def awaits_data(site: Site, bridge: Bridge, period: Period, latest: Assessment | None, now_ns: int) -> bool:
    """Whether a channel that was delivering has yet to reach the period's end, as with a logger that sends hourly."""
    length_ns = next_due_ns(site.settings.schedule.report_cron, period.end_ns, bridge.timezone) - period.end_ns
    if now_ns - period.end_ns >= min(bridge.silent_after_s * SECOND_NS, _LONGEST_WAIT * length_ns):
        return False
    if latest is None:
        return bool(bridge.channels)
    return any(each.status != "no_data" and (each.last or 0) < period.end_ns for each in latest.channels.values())


def settled_periods(site: Site, bridge: Bridge, now_ns: int) -> list[Period]:
    """Records which periods' data has changed, and returns those where it has since settled, oldest first.

    The newest is watched back to the start of monitoring, as its totals are the ones in force.
    """
    settled, changed = [], []
    with open_context(site, bridge, now_ns) as context:
        stored = read_bookmarks(context.history.connection, bridge.id, _PERIODS).values()
        periods = sorted((Period(**each) for each in stored if each["end_ns"] <= now_ns), key=lambda each: each.end_ns)
        for period in periods:
            start_ns = None if period is periods[-1] else period.start_ns
            digest = data_sha256(context.history, bridge.channels, start_ns, period.end_ns, parts=())
            if digest != period.digest:
                changed.append(replace(period, digest=digest, changed_ns=now_ns))
            elif period.changed_ns and now_ns - period.changed_ns >= site.settings.reports.revise_after_s * SECOND_NS:
                settled.append(period)
    if changed:
        with site.database.writing() as connection:
            for period in changed:
                remember(connection, bridge.id, period)
    return settled
