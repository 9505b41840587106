"""Window summaries in SQL. A row is a run of one channel's windows within a UTC day, as the bytes of its arrays.

Runs are cut by size from the start of the day, so the same samples give the same rows in whatever order they came.
"""

import hashlib
from collections.abc import Collection, Iterator
from typing import Literal

import numpy as np
from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Index,
    LargeBinary,
    Table,
    Text,
    and_,
    func,
    select,
)

from spanwatch.analysis.arrays import DAY_NS, Records
from spanwatch.analysis.summaries import MINUTE, WINDOW, Summaries, concatenate
from spanwatch.store.database import metadata

summaries = Table(
    "summaries",
    metadata,
    Column("bridge", Text, primary_key=True),
    Column("channel", Text, primary_key=True),
    Column("start_ns", BigInteger, primary_key=True),
    Column("until_ns", BigInteger, nullable=False),  # the run's last sample
    Column("checksum", BigInteger, nullable=False),
    Column("size", BigInteger, nullable=False),
    # Smallest first: SQLite reads through the columns before the one it wants.
    Column("windows", LargeBinary, nullable=False),
    Column("minutes", LargeBinary, nullable=False),
    Column("residue", LargeBinary, nullable=False),
    Column("cycles", LargeBinary, nullable=False),
    Index("summaries_outline", "bridge", "channel", "start_ns", "until_ns", "checksum", "size"),
)

Part = Literal["minutes", "residue", "cycles"]
ALL_PARTS: tuple[Part, ...] = ("minutes", "residue", "cycles")
RUN = np.dtype([("start_ns", "i8"), ("until_ns", "i8"), ("checksum", "i8"), ("size", "i8")])

_ROW_BYTES: dict[Part, int] = {"minutes": MINUTE.itemsize, "residue": 8, "cycles": 16}
_RUN_BYTES = 64 * 1024  # bounds what each live update rewrites


def outline(connection: Connection, bridge_id: str, channel: str) -> Records:
    """A `RUN` per stored row, in order of time, without reading any summary."""
    query = select(*(summaries.c[name] for name in RUN.names or ())).where(_of(bridge_id, channel))
    return np.array([tuple(row) for row in connection.execute(query.order_by(summaries.c.start_ns))], RUN)


def read_summaries(
    connection: Connection,
    bridge_id: str,
    channel: str,
    span: tuple[int, int],
    parts: Collection[Part] = ALL_PARTS,
) -> Summaries:
    """The windows that start in the span. Parts not asked for are empty, and their counts zero."""
    column = summaries.c
    names = ["windows", *parts]
    query = select(*(column[name] for name in names)).where(
        _of(bridge_id, channel),
        column.start_ns >= span[0] - span[0] % DAY_NS,
        column.start_ns < span[1],
        column.until_ns >= span[0],
    )
    rows = connection.execute(query.order_by(column.start_ns)).all()
    blobs = {name: bytearray().join(row[index] for row in rows) for index, name in enumerate(names)}
    windows = np.frombuffer(blobs["windows"], WINDOW)
    for part in set(ALL_PARTS) - set(parts):
        windows[part], blobs[part] = 0, bytearray()
    cycles, residue = np.frombuffer(blobs["cycles"], "<f8").reshape(-1, 2), np.frombuffer(blobs["residue"], "<f8")
    return Summaries(windows, np.frombuffer(blobs["minutes"], MINUTE), cycles, residue).between(*span)


def replace_summaries(
    connection: Connection, bridge_id: str, channel: str, span: tuple[int, int], new: Summaries
) -> None:
    """Makes `new` the only windows that start in the span."""
    column = summaries.c
    day_start_ns, day_end_ns = span[0] - span[0] % DAY_NS, span[1] + -span[1] % DAY_NS
    run_before = select(func.max(column.start_ns)).where(
        _of(bridge_id, channel), column.start_ns >= day_start_ns, column.start_ns < span[0]
    )
    from_ns = connection.scalar(run_before)
    before = Summaries() if from_ns is None else read_summaries(connection, bridge_id, channel, (from_ns, span[0]))
    behind = read_summaries(connection, bridge_id, channel, (span[1], day_end_ns))
    replaced = column.start_ns >= (span[0] if from_ns is None else from_ns), column.start_ns < day_end_ns
    connection.execute(summaries.delete().where(_of(bridge_id, channel), *replaced))
    if rows := [{"bridge": bridge_id, "channel": channel, **run} for run in _runs(concatenate([before, new, behind]))]:
        connection.execute(summaries.insert(), rows)


def _of(bridge_id: str, channel: str) -> ColumnElement[bool]:
    return and_(summaries.c.bridge == bridge_id, summaries.c.channel == channel)


def _runs(joined: Summaries) -> Iterator[dict[str, int | bytes]]:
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
