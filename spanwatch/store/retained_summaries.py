"""What lets summaries outlive their samples: the originals, what they were made with, and what they could not take."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection, func, select

from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.core.arrays import DAY_NS, Span
from spanwatch.store.schema import expired_spans, kept_summaries, summary_bases, unapplied_spans, void_spans
from spanwatch.store.segments import Segment
from spanwatch.store.summaries import BLOBS, from_blobs

Basis = dict[str, Any]  # the settings and exclusions that a summary was made with


@dataclass(frozen=True)
class Original:
    """A window may have several rows, each for a stretch of time of its own."""

    basis: Basis
    summaries: Summaries


@dataclass(frozen=True)
class Unapplied:
    channel: str
    what: str
    start_ns: int
    end_ns: int


def read_bases(connection: Connection, bridge_id: str) -> dict[str, Basis]:
    return connection.scalar(select(summary_bases.c.bases).where(summary_bases.c.bridge == bridge_id)) or {}


def write_bases(connection: Connection, bridge_id: str, bases: dict[str, Basis]) -> None:
    connection.execute(summary_bases.delete().where(summary_bases.c.bridge == bridge_id))
    connection.execute(summary_bases.insert(), {"bridge": bridge_id, "bases": bases})


def read_originals(
    connection: Connection, bridge_id: str, channels: Collection[str], span: Span
) -> dict[str, list[Original]]:
    """Of the whole days that overlap the span."""
    found: dict[str, list[Original]] = {}
    for row in connection.execute(select(kept_summaries).where(*_days_of(bridge_id, channels, span))).mappings():
        found.setdefault(row["channel"], []).append(Original(row["basis"], from_blobs([row])))
    return found


def write_originals(
    connection: Connection, bridge_id: str, channel: str, span: Span, originals: Sequence[Original]
) -> None:
    """Makes these the only ones of the whole days that overlap the span."""
    connection.execute(kept_summaries.delete().where(*_days_of(bridge_id, [channel], span)))
    for original in originals:
        for day_ns in sorted(set((original.summaries.windows["start_ns"] // DAY_NS * DAY_NS).tolist())):
            day = original.summaries.between(day_ns, day_ns + DAY_NS)
            row = {"bridge": bridge_id, "channel": channel, "day_ns": day_ns, "basis": original.basis}
            connection.execute(kept_summaries.insert(), row | {name: getattr(day, name).tobytes() for name in BLOBS})


def read_unapplied(connection: Connection, bridge_id: str, channel: str, span: Span) -> list[Unapplied]:
    column = unapplied_spans.c
    query = select(column.channel, column.what, column.start_ns, column.end_ns)
    return [Unapplied(*row) for row in connection.execute(query.where(*_unapplied_in(bridge_id, channel, span)))]


def write_unapplied(connection: Connection, bridge_id: str, channel: str, span: Span, new: Sequence[Unapplied]) -> None:
    """Makes `new` the only ones within the span."""
    rows = [asdict(each) for each in new]
    for old in read_unapplied(connection, bridge_id, channel, span):
        rows += [asdict(old) | {"end_ns": span[0]}] if old.start_ns < span[0] else []
        rows += [asdict(old) | {"start_ns": span[1]}] if old.end_ns > span[1] else []
    connection.execute(unapplied_spans.delete().where(*_unapplied_in(bridge_id, channel, span)))
    if rows:
        connection.execute(unapplied_spans.insert(), [{"bridge": bridge_id, **row} for row in rows])


def unapplied_totals(connection: Connection, bridge_id: str, before_ns: int) -> list[tuple[Unapplied, int]]:
    """Per channel and kind: from the first window to the last, and the time that the windows add up to."""
    column = unapplied_spans.c
    spans = func.min(column.start_ns), func.max(column.end_ns), func.sum(column.end_ns - column.start_ns)
    query = select(column.channel, column.what, *spans).where(column.bridge == bridge_id, column.start_ns < before_ns)
    rows = connection.execute(query.group_by(column.channel, column.what).order_by(column.channel, column.what))
    return [(Unapplied(*row[:4]), int(row[4])) for row in rows]


def read_expired(connection: Connection, bridge_id: str) -> dict[tuple[str, str], Span]:
    """By channel and stated unit."""
    rows = connection.execute(select(expired_spans).where(expired_spans.c.bridge == bridge_id))
    return {(row.channel, row.unit): (row.start_ns, row.end_ns) for row in rows}


def note_expired(connection: Connection, bridge_id: str, gone: Sequence[Segment], before_ns: int) -> None:
    """For the part of each segment before this time."""
    spans = read_expired(connection, bridge_id)
    for segment in gone:
        start_ns, end_ns = segment.start_ns, min(segment.end_ns, before_ns)
        for channel, unit in segment.units.items():
            known = spans.get((channel, unit or ""), (start_ns, end_ns))
            spans[channel, unit or ""] = min(known[0], start_ns), max(known[1], end_ns)
    connection.execute(expired_spans.delete().where(expired_spans.c.bridge == bridge_id))
    for (channel, unit), (start_ns, end_ns) in spans.items():
        row = {"bridge": bridge_id, "channel": channel, "unit": unit, "start_ns": start_ns, "end_ns": end_ns}
        connection.execute(expired_spans.insert(), row)


def forget_summaries(connection: Connection, bridge_id: str, channel: str, span: Span) -> None:
    """For samples that are meant to be gone: the next reduction makes these windows from what is left."""
    row = {"bridge": bridge_id, "channel": channel, "start_ns": span[0], "end_ns": span[1]}
    connection.execute(void_spans.insert(), row)


def read_void_spans(connection: Connection, bridge_id: str) -> dict[int, tuple[str, Span]]:
    rows = connection.execute(select(void_spans).where(void_spans.c.bridge == bridge_id))
    return {row.id: (row.channel, (row.start_ns, row.end_ns)) for row in rows}


def drop_void_span(connection: Connection, void_id: int) -> None:
    connection.execute(void_spans.delete().where(void_spans.c.id == void_id))


def _days_of(bridge_id: str, channels: Collection[str], span: Span) -> list[Any]:
    column = kept_summaries.c
    in_span = column.day_ns > span[0] - DAY_NS, column.day_ns < span[1]
    return [column.bridge == bridge_id, *in_span, column.channel.in_(channels)]


def _unapplied_in(bridge_id: str, channel: str, span: Span) -> list[Any]:
    column = unapplied_spans.c
    return [column.bridge == bridge_id, column.channel == channel, column.end_ns > span[0], column.start_ns < span[1]]
