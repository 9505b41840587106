"""The embedded sample store: Parquet segments that count once the database lists them, in the order it lists them."""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from sqlalchemy import JSON, BigInteger, Boolean, Column, Connection, Index, Table, Text, select

from spanwatch.analysis.arrays import ALL_TIME
from spanwatch.store.batches import Batch, Extent
from spanwatch.store.database import SERIAL, Database, metadata
from spanwatch.store.dirty import mark_dirty
from spanwatch.times import iso

segments = Table(
    "segments",
    metadata,
    Column("id", SERIAL, primary_key=True),  # the order of delivery
    Column("bridge", Text, nullable=False),
    Column("file", Text, nullable=False),
    Column("start_ns", BigInteger, nullable=False),
    Column("end_ns", BigInteger, nullable=False),
    Column("rows", BigInteger, nullable=False),
    Column("units", JSON, nullable=False),
    Column("misdated", Boolean, nullable=False),
    Index("segments_by_time", "bridge", "misdated", "end_ns", "start_ns"),
    sqlite_autoincrement=True,
)


@dataclass(frozen=True)
class Segment:
    file: str  # below the bridge's folder
    start_ns: int
    end_ns: int
    rows: int
    units: dict[str, str | None]  # by channel, as stated on delivery
    misdated: bool  # kept as delivered, but never read as samples

    def extent(self) -> Extent:
        return Extent(self.start_ns, self.end_ns, self.rows, tuple(self.units))


class SampleStore:
    """One bridge's samples. A delivery is `write` for each batch, then one `commit`."""

    def __init__(self, database: Database, folder: Path, bridge_id: str) -> None:
        self._database, self._folder, self._bridge_id = database, folder, bridge_id

    def write(self, batch: Batch, *, misdated: bool = False) -> Segment:
        """Puts a batch of at least one row on disk. Nothing sees it until it is committed."""
        from spanwatch.store.segment_files import write_segment

        if (batch.time_ns[1:] < batch.time_ns[:-1]).any():
            batch = batch.rows(np.argsort(batch.time_ns, kind="stable"))
        start_ns, end_ns = int(batch.time_ns[0]), int(batch.time_ns[-1]) + 1
        file = f"{iso(start_ns)[:7]}/{uuid.uuid4().hex}.parquet"
        write_segment(self._folder / file, batch)
        return Segment(file, start_ns, end_ns, len(batch.time_ns), batch.units, misdated)

    def commit(self, connection: Connection, written: Sequence[Segment]) -> None:
        """Lists the segments and marks their windows dirty, in the caller's transaction."""
        if written:
            connection.execute(segments.insert(), [{"bridge": self._bridge_id, **asdict(each)} for each in written])
        mark_dirty(connection, self._bridge_id, [each.extent() for each in written if not each.misdated])

    def discard(self, written: Sequence[Segment]) -> None:
        """Removes segments that will not be committed."""
        for segment in written:
            (self._folder / segment.file).unlink(missing_ok=True)

    def extents(self, start_ns: int, end_ns: int) -> list[Extent]:
        return [segment.extent() for segment in self._listed(start_ns, end_ns)]

    def read(self, channels: Sequence[str], start_ns: int, end_ns: int) -> Iterator[Batch]:
        return self._batches(self._listed(start_ns, end_ns), channels, start_ns, end_ns)

    def count_misdated(self, channels: Sequence[str]) -> dict[str, int]:
        """Per channel, how many distinct time stamps were set aside because the clock had jumped."""
        batches = list(self._batches(self._listed(*ALL_TIME, misdated=True), channels, *ALL_TIME))
        stamps = {
            channel: [each.time_ns[np.isfinite(each.values[channel])] for each in batches if channel in each.values]
            for channel in channels
        }
        return {channel: len(np.unique(np.concatenate(parts))) for channel, parts in stamps.items() if parts}

    def _listed(self, start_ns: int, end_ns: int, *, misdated: bool = False) -> list[Segment]:
        column = segments.c
        query = (
            select(column.file, column.start_ns, column.end_ns, column.rows, column.units, column.misdated)
            .where(column.bridge == self._bridge_id, column.misdated == misdated)
            .where(column.end_ns > start_ns, column.start_ns < end_ns)
            .order_by(column.id)
        )
        with self._database.reading() as connection:
            return [Segment(*row) for row in connection.execute(query)]

    def _batches(self, listed: list[Segment], channels: Sequence[str], start_ns: int, end_ns: int) -> Iterator[Batch]:
        for segment in listed:
            if units := {channel: segment.units[channel] for channel in channels if channel in segment.units}:
                from spanwatch.store.segment_files import read_segment

                yield from read_segment(self._folder / segment.file, units, start_ns, end_ns)
