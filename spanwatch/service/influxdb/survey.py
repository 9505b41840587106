"""Compares what InfluxDB has in each window with the ledger, and marks what has changed as dirty."""

import json
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
from filelock import FileLock

from spanwatch.analysis.arrays import DAY_NS, SECOND_NS, WINDOW_NS, Flags
from spanwatch.analysis.summaries import window_end, window_start
from spanwatch.config.bridge import Bridge
from spanwatch.config.influxdb import Selector
from spanwatch.ingest.formats.influx_series import series_unit
from spanwatch.ingest.influxdb.client import InfluxError
from spanwatch.service.influxdb.reader import extents_of
from spanwatch.service.influxdb.state import Position, read_position, write_position
from spanwatch.service.reduce.plan import Span
from spanwatch.service.site import Progress, Site
from spanwatch.store.dirty import mark_dirty
from spanwatch.store.files import make_folder
from spanwatch.store.in_place import TALLY, WINDOWS_PER_DAY, LedgerDay, days_by_selector, read_ledger, write_ledger
from spanwatch.times import iso

_log = logging.getLogger(__name__)
# Servers add in no fixed order.
_SUM_TOLERANCE = 1e-11

Change = tuple[LedgerDay, Flags]  # the day as it is now, and which of its windows are dirty


class Survey:
    """Of one source. It fetches no samples: the reducer reads them for the spans that are marked here."""

    def __init__(self, site: Site, bridge: Bridge, source: str) -> None:
        self._site, self._bridge, self._source = site, bridge, source
        self._remote = site.remotes(bridge)[source]
        make_folder(site.data_folder / "locks")
        self._turn = FileLock(site.data_folder / "locks" / f"{bridge.id}.survey")

    def position(self) -> Position:
        with self._site.database.reading() as connection:
            return read_position(connection, self._bridge, self._source)

    def horizon_ns(self) -> int:
        """Points stamped later are left until their time has come."""
        return window_end(time.time_ns() + round(self._site.settings.streams.max_future_s * SECOND_NS))

    def look(self, span: Span, progress: Progress) -> bool:
        """Returns whether anything has changed. If the span adjoins the bookmark, that moves on."""
        span, present_ns = (window_start(span[0]), window_end(span[1])), window_start(time.time_ns())
        with self._turn:
            found = self._count(self._remote.selectors, span)
            changes = self._changes(found, span)
            before = position = self.position()
            if span[0] <= position.done_ns < span[1]:
                position = replace(position, done_ns=max(position.done_ns, min(span[1], present_ns)))
                position = replace(position, is_behind=position.done_ns < present_ns)
            if before.is_behind and not position.is_behind:
                self._store(changes)
                changes = []
                self._clear_earlier_mappings(progress)
            self._store(changes, position if position != before else None)
        return any(dirty.any() for _, dirty in changes) or position.is_behind != before.is_behind

    def _store(self, changes: Sequence[Change], position: Position | None = None) -> None:
        if changes or position:
            with self._site.database.writing() as connection:
                write_ledger(connection, self._bridge.id, [day for day, _ in changes])
                mark_dirty(connection, self._bridge.id, extents_of(changes))
                if position:
                    write_position(connection, self._bridge.id, self._source, position)

    def _count(self, selectors: Mapping[str, Selector], span: Span) -> dict[tuple[str, int], LedgerDay]:
        """By channel and day, for those that have points."""
        days: dict[tuple[str, int], LedgerDay] = {}
        for chunk in self._remote.count(selectors, (span[0], min(span[1], self.horizon_ns()))):
            counts, sums = chunk.columns[0].astype(np.int64), np.nan_to_num(chunk.columns[1])
            days_ns = chunk.time_ns - chunk.time_ns % DAY_NS
            for day_ns in np.unique(days_ns[counts > 0]).tolist():
                if (key := (chunk.channel, day_ns)) not in days:
                    selector, unit = _as_text(selectors[chunk.channel]), series_unit(chunk.series)
                    days[key] = LedgerDay(*key, self._source, selector, unit, np.zeros(WINDOWS_PER_DAY, TALLY))
                rows = days_ns == day_ns
                windows = (chunk.time_ns[rows] - day_ns) // WINDOW_NS
                days[key].tallies["count"][windows] += counts[rows]
                days[key].tallies["sum"][windows] += sums[rows]
        return days

    def _ledger(self, span: Span, channels: Iterable[str]) -> dict[tuple[str, int], LedgerDay]:
        with self._site.database.reading() as connection:
            days = read_ledger(connection, self._bridge.id, span, list(channels), self._source)
        return {(day.channel, day.day_ns): day for day in days}

    def _changes(self, found: Mapping[tuple[str, int], LedgerDay], span: Span) -> list[Change]:
        known, changes = self._ledger(span, self._remote.selectors), []
        for key in sorted(found.keys() | known.keys()):
            was, now = known.get(key) or _emptied(found[key]), found.get(key) or _emptied(known[key])
            if was.selector != _as_text(self._remote.selectors[was.channel]):
                changes += [self._remapped(was)] if key in found else []
                continue
            day, dirty = _compared(was, now, (was.starts_ns >= span[0]) & (was.starts_ns < span[1]))
            if day.tallies.tobytes() != was.tallies.tobytes():
                changes.append((day, dirty))
        return changes

    def _clear_earlier_mappings(self, progress: Progress) -> None:
        """For days on which the present mapping has nothing. One that finds nothing at all is taken for a typo."""
        for channel, selector in self._remote.selectors.items():
            with self._site.database.reading() as connection:
                days_ns = days_by_selector(connection, self._bridge.id, self._source, channel)
            if not days_ns.pop(_as_text(selector), None):
                continue
            earlier_ns = sorted(day_ns for each in days_ns.values() for day_ns in each)
            for done, day_ns in enumerate(earlier_ns, start=1):
                self._store([self._remapped(day) for day in self._ledger((day_ns, day_ns + 1), [channel]).values()])
                progress(f"Clearing the earlier mapping of {channel}", done, len(earlier_ns))

    def _remapped(self, was: LedgerDay) -> Change:
        """A window is given up only while its former points are still there, so that the change can be undone."""
        key, span = (was.channel, was.day_ns), (was.day_ns, was.day_ns + DAY_NS)
        selector = self._remote.selectors[was.channel]
        now = self._count({was.channel: selector}, span).get(key) or _emptied(was)
        try:
            former = self._count({was.channel: _from_text(was.selector)}, span).get(key) or _emptied(was)
        except InfluxError as error:
            if error.is_outage and error.status not in (403, 404):
                raise
            former = _emptied(was)
        is_safe = former.tallies["count"] >= was.tallies["count"]
        tallies = np.where(is_safe | (now.tallies["count"] >= was.tallies["count"]), now.tallies, was.tallies)
        if kept := np.count_nonzero(tallies["count"] > now.tallies["count"]):
            _log.warning(
                "%s on %s: %d windows keep their summaries from the earlier mapping, whose points are gone. "
                "If that was the wrong sensor, exclude the period.",
                was.channel, iso(was.day_ns)[:10], kept, extra={"bridge": self._bridge.id},
            )  # fmt: skip
        dirty = (now.tallies["count"] > 0) | (is_safe & (was.tallies["count"] > 0))
        return replace(now, selector=_as_text(selector), tallies=tallies), dirty


def _compared(was: LedgerDay, now: LedgerDay, looked_at: Flags) -> Change:
    before, after, tallies = was.tallies, now.tallies, was.tallies.copy()
    is_short = looked_at & (after["count"] < before["count"])
    same_sum = np.isclose(after["sum"], before["sum"], rtol=_SUM_TOLERANCE, atol=_SUM_TOLERANCE * after["count"])
    dirty = looked_at & ~is_short & ((after["count"] > before["count"]) | ~same_sum)
    tallies[dirty] = after[dirty]
    tallies["sum"][is_short] = np.nan  # so that it is read again if its points are restored
    return replace(now, tallies=tallies), dirty


def _emptied(day: LedgerDay) -> LedgerDay:
    return replace(day, tallies=np.zeros(WINDOWS_PER_DAY, TALLY))


def _as_text(selector: Selector) -> str:
    return json.dumps(asdict(selector), sort_keys=True)


def _from_text(text: str) -> Selector:
    parts = json.loads(text)
    return Selector(**parts | {"tags": tuple(map(tuple, parts["tags"]))})
