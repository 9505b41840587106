"""Window summaries in SQL. A row is a run of one channel's windows within a UTC day, as the bytes of its arrays.

Runs are cut by size from the start of the day, so the same samples give the same rows in whatever order they came.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
from sqlalchemy import BigInteger, Connection, RowMapping, Select, bindparam, func, select

from spanwatch.analysis.sensors.summaries import MINUTE, WINDOW, Summaries, concatenate
from spanwatch.core.arrays import ALL_TIME, DAY_NS, Records, Span
from spanwatch.store.schema import summaries

Part = Literal["minutes", "residue", "cycles"]
ALL_PARTS: tuple[Part, ...] = ("minutes", "residue", "cycles")
BLOBS = ("windows", *ALL_PARTS)
RUN = np.dtype([("start_ns", "i8"), ("until_ns", "i8"), ("checksum", "i8"), ("size", "i8")])

_ROW_BYTES: dict[Part, int] = {"minutes": MINUTE.itemsize, "residue": 8, "cycles": 16}
_RUN_BYTES = 64 * 1024  # bounds what each live update rewrites

# Built once: that costs more than running them.
_OF_CHANNELS = (
    select(summaries.c.channel)
    .where(summaries.c.bridge == bindparam("bridge"), summaries.c.channel.in_(bindparam("channels", expanding=True)))
    .order_by(summaries.c.channel, summaries.c.start_ns)
)
_RUN_INDEX = _OF_CHANNELS.add_columns(*(summaries.c[name] for name in RUN.names or ()))
_WINDOWS_FROM = _OF_CHANNELS.add_columns(summaries.c.windows).where(summaries.c.start_ns >= bindparam("day_start"))
_earlier = summaries.alias()
_RUN_BEFORE = select(func.max(_earlier.c.start_ns)).where(
    _earlier.c.bridge == summaries.c.bridge,
    _earlier.c.channel == summaries.c.channel,
    _earlier.c.start_ns >= bindparam("day_start"),
    _earlier.c.start_ns < bindparam("start"),
)
_STRETCHES = _OF_CHANNELS.add_columns(*(summaries.c[name] for name in ("start_ns", "checksum", *BLOBS))).where(
    summaries.c.start_ns >= bindparam("day_start"),
    summaries.c.start_ns < bindparam("day_end"),
    summaries.c.start_ns >= func.coalesce(_RUN_BEFORE.scalar_subquery(), bindparam("start", type_=BigInteger)),
)
_DELETE_RUN = summaries.delete().where(
    summaries.c.bridge == bindparam("bridge"),
    summaries.c.channel == bindparam("channel"),
    summaries.c.start_ns == bindparam("start"),
)


def outline(connection: Connection, bridge_id: str, channel: str) -> Records:
    """Returns a `RUN` per stored row, in order of time, without reading any summary."""
    return outlines(connection, bridge_id, [channel])[channel]


def outlines(connection: Connection, bridge_id: str, channels: Collection[str]) -> dict[str, Records]:
    rows: dict[str, list[tuple[int, ...]]] = {channel: [] for channel in channels}
    for row in connection.execute(_RUN_INDEX, {"bridge": bridge_id, "channels": list(channels)}).all():
        rows[row[0]].append(row[1:])
    return {channel: np.array(own, RUN) for channel, own in rows.items()}


def read_windows_from(
    connection: Connection, bridge_id: str, channels: Collection[str], day_ns: int
) -> dict[str, Summaries]:
    """Just the `WINDOW` rows from the start of this day on, of many channels at the cost of one."""
    rows: dict[str, list[RowMapping]] = {channel: [] for channel in channels}
    values = {"bridge": bridge_id, "channels": list(channels), "day_start": day_ns}
    for row in connection.execute(_WINDOWS_FROM, values).mappings().all():
        rows[row["channel"]].append(row)
    return {channel: from_blobs(own, ()) for channel, own in rows.items()}


def summary_bytes(connection: Connection, bridge_id: str) -> int:
    return int(connection.scalar(select(func.sum(summaries.c.size)).where(summaries.c.bridge == bridge_id)) or 0)


def read_summaries(
    connection: Connection, bridge_id: str, channel: str, span: Span, parts: Collection[Part] = ALL_PARTS
) -> Summaries:
    """The windows that start in the span. Parts not asked for are empty, and their counts zero."""
    values = {"bridge": bridge_id, "channel": channel, "day_start": span[0] - span[0] % DAY_NS}
    rows = connection.execute(_parts_in_span(tuple(parts)), values | {"start": span[0], "end": span[1]})
    return from_blobs(rows.mappings().all(), parts).between(*span)


@cache
def _parts_in_span(parts: tuple[Part, ...]) -> Select[Any]:
    column = summaries.c
    query = select(*(column[name] for name in ("windows", *parts))).where(
        column.bridge == bindparam("bridge"),
        column.channel == bindparam("channel"),
        column.start_ns >= bindparam("day_start"),
        column.start_ns < bindparam("end"),
        column.until_ns >= bindparam("start"),
    )
    return query.order_by(column.start_ns)


def from_blobs(rows: Sequence[Mapping[Any, Any]], parts: Collection[Part] = ALL_PARTS) -> Summaries:
    blobs = {name: bytearray().join(row[name] for row in rows) for name in ("windows", *parts)}
    windows = np.frombuffer(blobs["windows"], WINDOW)
    for part in set(ALL_PARTS) - set(parts):
        windows[part], blobs[part] = 0, bytearray()
    cycles, residue = np.frombuffer(blobs["cycles"], "<f8").reshape(-1, 2), np.frombuffer(blobs["residue"], "<f8")
    return Summaries(windows, np.frombuffer(blobs["minutes"], MINUTE), cycles, residue)


@dataclass(frozen=True)
class Stretch:
    """The stored rows that a change within `span` bears on: from the one before it to the end of its day."""

    span: Span
    summaries: Summaries
    checksums: dict[int, int]  # by the row's start


def read_stretches(connection: Connection, bridge_id: str, spans: Mapping[str, Span]) -> dict[str, Stretch]:
    """Reads, by channel, the stored rows that a change within its span affects."""
    found = {}
    for span in set(spans.values()):
        rows: dict[str, list[RowMapping]] = {channel: [] for channel, own in spans.items() if own == span}
        days = {"day_start": span[0] - span[0] % DAY_NS, "day_end": span[1] + -span[1] % DAY_NS}
        values = {"bridge": bridge_id, "channels": list(rows), "start": span[0], **days}
        for row in connection.execute(_STRETCHES, values).mappings().all():
            rows[row["channel"]].append(row)
        for channel, own in rows.items():
            found[channel] = Stretch(span, from_blobs(own), {row["start_ns"]: row["checksum"] for row in own})
    return found


def replace_summaries(
    connection: Connection, bridge_id: str, stretches: Mapping[str, Stretch], new: Mapping[str, Summaries]
) -> None:
    """Makes `new` the only windows that start in each channel's span. The stretches must still be as they were read."""
    outdated, fresh = [], []
    for channel, stretch in stretches.items():
        before = stretch.summaries.between(ALL_TIME[0], stretch.span[0])
        behind = stretch.summaries.between(stretch.span[1], ALL_TIME[1])
        runs = {(run["start_ns"], run["checksum"]): run for run in _runs(concatenate([before, new[channel], behind]))}
        key = {"bridge": bridge_id, "channel": channel}
        outdated += [key | {"start": start_ns} for start_ns, _ in stretch.checksums.items() - runs.keys()]
        fresh += [key | runs[run] for run in sorted(runs.keys() - stretch.checksums.items())]
    if outdated:
        connection.execute(_DELETE_RUN, outdated)
    if fresh:
        connection.execute(summaries.insert(), fresh)


def _runs(joined: Summaries) -> Iterator[dict[str, Any]]:
    windows = joined.windows
    rows_before = {part: np.concatenate([[0], np.cumsum(windows[part], dtype=np.int64)]) for part in ALL_PARTS}
    bytes_before = np.arange(len(windows) + 1) * WINDOW.itemsize
    for part, size in _ROW_BYTES.items():
        bytes_before += rows_before[part] * size
    days = windows["start_ns"] // DAY_NS
    first = 0
    while first < len(windows):
        full = np.searchsorted(bytes_before, bytes_before[first] + _RUN_BYTES, side="right") - 1
        after = int(min(max(full, first + 1), np.searchsorted(days, days[first], side="right")))
        blobs = {"windows": windows[first:after].tobytes()}
        for part, before in rows_before.items():
            blobs[part] = getattr(joined, part)[before[first] : before[after]].tobytes()
        digest = hashlib.sha256(b"".join(blobs.values())).digest()
        yield {
            "start_ns": int(windows["start_ns"][first]),
            "until_ns": int(windows["until_ns"][after - 1]),
            "checksum": int.from_bytes(digest[:8], "little", signed=True),
            "size": int(bytes_before[after] - bytes_before[first]),
            **blobs,
        }
        first = after
