"""Stores new summaries, but never in the place of a fuller one.

Samples expire, here or in InfluxDB, and files get damaged. Whatever the cause, the reducer then finds fewer samples
than the stored summary was made from. That summary is put by as an original, and from then on adapted to the settings.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from sqlalchemy import Connection

from spanwatch.analysis.sensors.missing_samples import (
    beside_a_loss,
    exceeding,
    grown_in_doubt,
    lacks_samples,
    relenting,
    shortfalls,
)
from spanwatch.analysis.sensors.summaries import Summaries, concatenate, window_end, window_start
from spanwatch.analysis.sensors.summary_edits import grid_starts, in_order, join_windows
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import DAY_NS, HOUR_NS, WINDOW_NS, Flags, Ints, Span
from spanwatch.pipeline.reduce.plan import Task
from spanwatch.pipeline.reduce.settings_migration import StatedUnits, Unapplied, adapt, basis_of, summary_settings
from spanwatch.pipeline.reduce.settings_snapshots import Bases
from spanwatch.pipeline.reduce.task import Screened, summarise_screened
from spanwatch.pipeline.site import Site
from spanwatch.store import retained_summaries as kept
from spanwatch.store.batches import Extent
from spanwatch.store.dirty import mark_dirty
from spanwatch.store.exclusions import Exclusion
from spanwatch.store.in_place import read_ledger
from spanwatch.store.retained_summaries import Original
from spanwatch.store.segments import Segment, damaged_segments
from spanwatch.store.summaries import read_stretches, replace_summaries

_NO_STARTS = np.empty(0, np.int64)
_LOOK_BACK_NS = 2 * HOUR_NS
_ADDED = "added"  # in the basis of rows that were made beside an original


@dataclass
class _Outcome:
    summaries: Summaries
    originals: list[Original]  # of the whole days that the span touches
    unapplied: Unapplied = field(default_factory=list)


class Keeper:
    """For one run of the reducer, on its own thread. `screen` leaves out a channel that cannot be read."""

    def __init__(
        self, site: Site, bridge: Bridge, exclusions: Sequence[Exclusion], screen: Callable[[Task], dict[str, Screened]]
    ) -> None:
        self._database, self._bridge, self._screen = site.database, bridge, screen
        present = {
            channel: basis_of(
                summary_settings(settings),
                [(each.start_ns, each.end_ns) for each in exclusions if each.applies_to(channel)],
            )
            for channel, settings in bridge.channels.items()
        }
        with self._database.reading() as connection:
            self._bases = Bases(connection, bridge.id, present)

    def store(self, reduced: dict[str, tuple[Span, Summaries]]) -> None:
        if not reduced:
            return
        bridge_id, spans = self._bridge.id, {channel: span for channel, (span, _) in reduced.items()}
        widest = min(span[0] for span in spans.values()), max(span[1] for span in spans.values())
        with self._database.reading() as connection:
            stretches = read_stretches(connection, bridge_id, spans)
            originals = kept.read_originals(connection, bridge_id, list(spans), widest)
            damaged = damaged_segments(connection, bridge_id)
        outcomes = {}
        for channel, (span, new) in reduced.items():
            stored, own = stretches[channel].summaries.between(*span), originals.get(channel, [])
            harmed = [each for each in damaged if channel in each.units and not each.misdated]
            harmed = [each for each in harmed if each.start_ns < span[1] and each.end_ns > span[0]]
            if own or harmed or not _merely_grows(stored, new):
                outcomes[channel] = self._weigh(channel, span, new, self._all_originals(channel, stored, own), harmed)
        with self._database.writing(bridge_id) as connection:
            final = {
                channel: outcomes[channel].summaries if channel in outcomes else new
                for channel, (_, new) in reduced.items()
            }
            replace_summaries(connection, bridge_id, stretches, final)
            for channel, outcome in outcomes.items():
                if outcome.originals or channel in originals:
                    kept.write_originals(connection, bridge_id, channel, widest, outcome.originals)
                    rows = list(_as_spans(channel, outcome.unapplied))
                    kept.write_unapplied(connection, bridge_id, channel, spans[channel], rows)
            self._bases.renew(connection, spans)

    def settle(self, still_dirty: Sequence[Extent]) -> None:
        """Call it at the end: the other channels' summaries have all been brought up to the present settings."""
        if bases := self._bases.settled({channel for extent in still_dirty for channel in extent.channels}):
            with self._database.writing() as connection:
                self._bases.write(connection, bases)

    def _all_originals(self, channel: str, stored: Summaries, originals: list[Original]) -> list[Original]:
        """A stored window without an original is its own."""
        put_by = np.concatenate([_NO_STARTS, *(grid_starts(each.summaries) for each in originals)])
        return [*originals, *self._bases.as_originals(channel, stored.select(~np.isin(grid_starts(stored), put_by)))]

    def _weigh(
        self, channel: str, span: Span, new: Summaries, originals: list[Original], damaged: Sequence[Segment]
    ) -> _Outcome:
        old = concatenate([each.summaries.between(*span) for each in originals])
        # What a damaged file corrected must not come back from an earlier delivery.
        harmed = _touched(grid_starts(old), [(each.start_ns, each.end_ns) for each in damaged])
        short = self._short(channel, span, old, new, harmed)
        within = _only(originals, partial(np.isin, test_elements=short))
        beyond = _outside(originals, span)
        if not len(short):
            return _Outcome(new, beyond)
        within, late, edge = self._add_samples(channel, within, np.intersect1d(short, grid_starts(new)), harmed)
        outcome, basis = _Outcome(new, [*beyond, *within], [("edge", edge)]), self._bases.present[channel]
        stated, parts = cache(partial(self._stated_units, channel, span, damaged)), []
        for original in within:
            part, unapplied = adapt(original, basis, self._bridge.breaks_ns(channel), stated)
            parts.append(part)
            outcome.unapplied += unapplied
        adapted = join_windows(in_order(parts), basis["gate"])
        outcome.unapplied += self._late(channel, span, adapted, late, exceeding(adapted, new, late))
        outcome.summaries = in_order([new.select(~np.isin(grid_starts(new), short)), adapted])
        return outcome

    def _short(self, channel: str, span: Span, old: Summaries, new: Summaries, harmed: Ints) -> Ints:
        """The windows that have lost samples of their own, or those beside them that had some rejected."""
        short = shortfalls(old, new, harmed)
        if len(grown := np.setdiff1d(grown_in_doubt(old, new, harmed), short)):
            rows, screened = old.select(np.isin(grid_starts(old), grown)), self._screened(channel, grown)
            lacking = grid_starts(rows)[lacks_samples(rows, screened.series.time_ns)] if screened else grown
            short = np.union1d(short, lacking)
        if len(doubtful := relenting(old, new)):
            # Tasks come in order of time, so only the originals before this one are known to be still needed.
            before = span[0] - _LOOK_BACK_NS, span[0]
            with self._database.reading() as connection:
                put_by = kept.read_originals(connection, self._bridge.id, [channel], before).get(channel, [])
            lost = np.concatenate([short, *(grid_starts(each.summaries.between(*before)) for each in put_by)])
            short = np.union1d(short, beside_a_loss(old, new, doubtful, lost))
        return short

    def _screened(self, channel: str, starts: Ints) -> Screened | None:
        span = int(starts[0]), int(starts[-1]) + WINDOW_NS
        return self._screen(Task((channel,), span, (False, False))).get(channel)

    def _add_samples(
        self, channel: str, originals: list[Original], starts: Ints, harmed: Ints
    ) -> tuple[list[Original], Ints, Ints]:
        """Summarises what these windows have outside their originals.

        Also the windows in which samples lie within an original that stays: too few, or all but not their neighbours.
        """
        if not len(starts) or (screened := self._screened(channel, starts)) is None:
            return originals, _NO_STARTS, _NO_STARTS
        summarise, late, edge = partial(self._summarise, channel, screened), [], []
        staying = [np.ones(len(each.summaries), bool) for each in originals]
        added = []
        for start_ns in starts.tolist():
            free_from_ns = after_ns = start_ns
            for number, row, piece in _pieces(originals, start_ns):
                (window,) = piece.windows
                from_ns = (
                    max(after_ns, int(window["start_ns"])) if window["rejected"].any() else int(window["first_ns"])
                )
                after_ns = int(window["until_ns"]) + 1
                found = summarise((from_ns, after_ns))
                is_short = len(shortfalls(piece, found, None if _ADDED in originals[number].basis else harmed))
                if is_short or lacks_samples(piece, screened.series.time_ns).any():
                    late += [start_ns] if len(found) and start_ns not in harmed else []
                elif len(relenting(piece, found)):
                    edge.append(start_ns)
                else:
                    staying[number][row] = False
                    continue
                added += [summarise((free_from_ns, from_ns))] if free_from_ns < from_ns else []
                free_from_ns = after_ns
            added += [summarise((free_from_ns, start_ns + WINDOW_NS))] if free_from_ns < start_ns + WINDOW_NS else []
        originals = [
            Original(each.basis, each.summaries.select(rows)) for each, rows in zip(originals, staying, strict=True)
        ]
        originals.append(Original(self._bases.present[channel] | {_ADDED: True}, concatenate(added)))
        return [each for each in originals if len(each.summaries)], np.array(late, np.int64), np.array(edge, np.int64)

    def _summarise(self, channel: str, screened: Screened, span: Span) -> Summaries:
        """Part of one window."""
        reasons = screened.reasons[slice(*np.searchsorted(screened.series.time_ns, span))]
        window = window_start(span[0]), window_end(span[1])
        return summarise_screened(
            self._bridge, channel, Screened(window, screened.series.between(*span), reasons), window
        )

    def _late(self, channel: str, span: Span, adapted: Summaries, late: Ints, peaks: Ints) -> Unapplied:
        """Late samples expire in their turn, and are still not counted. Excluding a window ends its warning."""
        with self._database.reading() as connection:
            known = kept.read_unapplied(connection, self._bridge.id, channel, span)

        def still(what: str, starts: Ints) -> Ints:
            return _touched(starts, [(each.start_ns, each.end_ns) for each in known if each.what == what])

        starts, is_excluded = grid_starts(adapted), adapted.windows["samples"] == 0
        peaks = np.union1d(still("late_peak", starts[~is_excluded]), peaks)
        return [("late", np.union1d(still("late", starts), late)), ("late_peak", peaks)]

    def _stated_units(self, channel: str, span: Span, damaged: Sequence[Segment]) -> StatedUnits:
        with self._database.reading() as connection:
            expired = kept.read_expired(connection, self._bridge.id)
            ledger = read_ledger(connection, self._bridge.id, span, [channel])
        return [
            *((within, unit or None) for (name, unit), within in expired.items() if name == channel),
            *(((each.start_ns, each.end_ns), each.units[channel]) for each in damaged),
            *(((day.day_ns, day.day_ns + DAY_NS), day.unit) for day in ledger),
        ]


def drop_void_summaries(site: Site, bridge_id: str) -> None:
    """Does what `forget_summaries` has asked for. For the holder of the reducer's lock."""
    with site.database.reading() as connection:
        void = kept.read_void_spans(connection, bridge_id)
    for void_id, (channel, span) in void.items():
        with site.database.writing() as connection:
            _drop(connection, bridge_id, channel, (window_start(span[0]), window_end(span[1])))
            kept.drop_void_span(connection, void_id)


def _drop(connection: Connection, bridge_id: str, channel: str, span: Span) -> None:
    replace_summaries(
        connection, bridge_id, read_stretches(connection, bridge_id, {channel: span}), {channel: Summaries()}
    )
    originals = kept.read_originals(connection, bridge_id, [channel], span).get(channel, [])
    kept.write_originals(connection, bridge_id, channel, span, _outside(originals, span))
    kept.write_unapplied(connection, bridge_id, channel, span, [])
    mark_dirty(connection, bridge_id, [Extent(*span, 0, (channel,))])


def _merely_grows(stored: Summaries, new: Summaries) -> bool:
    """The usual case, told quickly: no minute has lost a sample, and no window a rejection."""
    old, count = stored.windows, len(stored.minutes)
    if not len(old) or len(new) < len(old) or len(new.minutes) < count:
        return not len(old)
    now = new.windows[: len(old)]
    return bool(
        (now["first_ns"] == old["first_ns"]).all()
        and (now["start_ns"] == old["start_ns"]).all()
        and (now["until_ns"] >= old["until_ns"]).all()
        and (now["rejected"] >= old["rejected"]).all()
        and (new.minutes["start_ns"][:count] == stored.minutes["start_ns"]).all()
        and (new.minutes["samples"][:count] >= stored.minutes["samples"]).all()
    )


def _only(originals: Sequence[Original], is_wanted: Callable[[Ints], Flags]) -> list[Original]:
    found = (Original(each.basis, each.summaries.select(is_wanted(grid_starts(each.summaries)))) for each in originals)
    return [each for each in found if len(each.summaries)]


def _outside(originals: Sequence[Original], span: Span) -> list[Original]:
    return _only(originals, lambda starts: (starts < span[0]) | (starts >= span[1]))


def _pieces(originals: Sequence[Original], start_ns: int) -> list[tuple[int, int, Summaries]]:
    """The rows of one window in order of time, each with the number of its original and its place there."""
    found = [
        (number, row, each.summaries.select(np.arange(len(each.summaries)) == row))
        for number, each in enumerate(originals)
        for row in np.flatnonzero(grid_starts(each.summaries) == start_ns).tolist()
    ]
    return sorted(found, key=lambda piece: int(piece[2].windows["until_ns"][0]))


def _touched(starts: Ints, spans: Sequence[Span]) -> Ints:
    is_touched = np.zeros(len(starts), bool)
    for start_ns, end_ns in spans:
        is_touched |= (starts < end_ns) & (starts + WINDOW_NS > start_ns)
    return starts[is_touched]


def _as_spans(channel: str, unapplied: Unapplied) -> Iterator[kept.Unapplied]:
    for what in {what for what, _ in unapplied}:
        starts = np.unique(np.concatenate([starts for each, starts in unapplied if each == what]))
        for run in np.split(starts, np.flatnonzero(np.diff(starts) > WINDOW_NS) + 1) if len(starts) else ():
            yield kept.Unapplied(channel, what, int(run[0]), int(run[-1]) + WINDOW_NS)
