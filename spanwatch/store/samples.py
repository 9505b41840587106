"""The embedded sample store: Parquet files, and small live deliveries as rows of the state database."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from spanwatch.core.arrays import ALL_TIME, Span
from spanwatch.core.errors import InputError
from spanwatch.store.batches import Batch, Extent
from spanwatch.store.database import Database
from spanwatch.store.dirty import mark_dirty
from spanwatch.store.pending import PendingFiles
from spanwatch.store.segments import Segment, damaged_segments, list_segments, set_fault

_log = logging.getLogger(__name__)


class UnreadableError(InputError):
    """A segment was damaged, which is now on record, or has been replaced since it was listed."""


class SampleStore:
    """One bridge's samples. A delivery is `write` or `as_row` for each batch, then one `commit_segments`."""

    def __init__(self, database: Database, folder: Path, bridge_id: str) -> None:
        self.database, self.folder, self.bridge_id = database, folder, bridge_id

    def write(self, batch: Batch, pending: PendingFiles, *, misdated: bool = False, dense: bool = False) -> Segment:
        """Puts a batch of at least one row on disk. Nothing sees it until it is committed."""
        from spanwatch.store.segment_files import write_segment

        batch = _in_order(batch)
        start_ns, end_ns = int(batch.time_ns[0]), int(batch.time_ns[-1]) + 1
        path = self.folder / (file := pending.new_name(start_ns))
        write_segment(path, batch, dense=dense)
        return Segment(file, start_ns, end_ns, len(batch.time_ns), batch.units, misdated, path.stat().st_size)

    def listed(self, start_ns: int, end_ns: int, *, misdated: bool = False, content: bool = False) -> list[Segment]:
        with self.database.reading() as connection:
            return list_segments(connection, self.bridge_id, (start_ns, end_ns), misdated=misdated, content=content)

    def extents(self, start_ns: int, end_ns: int) -> list[Extent]:
        return [segment.extent() for segment in self.listed(start_ns, end_ns)]

    def read(self, channels: Sequence[str], start_ns: int, end_ns: int, *, misdated: bool = False) -> Iterator[Batch]:
        """Yields the samples in the span, without files known as damaged. Starts again if files are merged."""
        while True:
            listed = self.listed(start_ns, end_ns, misdated=misdated, content=True)
            try:
                yield from self.batches([each for each in listed if not each.fault], channels, (start_ns, end_ns))
            except UnreadableError:
                continue
            return

    def batches(self, listed: Sequence[Segment], channels: Sequence[str], span: Span) -> Iterator[Batch]:
        """Yields the samples of segments that were listed with their content, later deliveries last."""
        for run in _runs(listed):
            if units := {channel: run[0].units[channel] for channel in channels if channel in run[0].units}:
                if run[0].file:
                    yield from self._read_file(run[0], units, span)
                else:
                    batch = _from_rows(run, units)
                    yield batch.rows(slice(*np.searchsorted(batch.time_ns, span)))

    def verify(self, segment: Segment) -> bool:
        """Reads all of a file, and records and returns whether it is sound. One that is again is marked dirty."""
        try:
            rows = sum(len(batch.time_ns) for batch in self._read_file(segment, segment.units, ALL_TIME))
        except UnreadableError:
            return False
        if rows != segment.rows:
            self._record_fault(segment, f"it has {rows} rows instead of {segment.rows}")
        elif segment.fault:
            with self.database.writing() as connection:
                set_fault(connection, segment, None)
                mark_dirty(connection, self.bridge_id, [] if segment.misdated else [segment.extent()])
        return rows == segment.rows

    def damaged(self) -> list[Segment]:
        with self.database.reading() as connection:
            return damaged_segments(connection, self.bridge_id)

    def count_misdated(self, channels: Sequence[str]) -> dict[str, int]:
        """Per channel, how many distinct time stamps were set aside because the clock had jumped."""
        batches = list(self.read(channels, *ALL_TIME, misdated=True))
        stamps = {
            channel: [each.time_ns[np.isfinite(each.values[channel])] for each in batches if channel in each.values]
            for channel in channels
        }
        return {channel: len(np.unique(np.concatenate(parts))) for channel, parts in stamps.items() if parts}

    def _read_file(self, segment: Segment, units: Mapping[str, str | None], span: Span) -> list[Batch]:
        from spanwatch.store.segment_files import SegmentError, read_segment

        path = self.folder / str(segment.file)
        try:
            return list(read_segment(path, dict(units), *span))
        except SegmentError as error:
            self._record_fault(segment, "it is damaged" if path.exists() else "it is missing")
            raise UnreadableError(str(error)) from None

    def _record_fault(self, segment: Segment, fault: str) -> None:
        if fault == segment.fault:
            return
        with self.database.writing() as connection:
            is_listed = set_fault(connection, segment, fault)
        if is_listed:
            path = self.folder / str(segment.file)
            _log.error(
                "%s cannot be read: %s. Restore it from a backup.", path, fault, extra={"bridge": self.bridge_id}
            )


def as_row(batch: Batch, *, misdated: bool = False) -> Segment:
    """A segment that needs no file: per row, the time and then the channels in order of their ids, 8 bytes each."""
    batch = _in_order(batch)
    table = np.empty((1 + len(batch.values), len(batch.time_ns)), "<f8")
    table[0].view("<i8")[:] = batch.time_ns
    table[1:] = [batch.values[channel] for channel in sorted(batch.values)]
    content, span = table.view("<i8").T.tobytes(), (int(batch.time_ns[0]), int(batch.time_ns[-1]) + 1)
    return Segment(None, *span, len(batch.time_ns), batch.units, misdated, len(content), content=content)


def _from_rows(run: Sequence[Segment], units: dict[str, str | None]) -> Batch:
    columns = {channel: number for number, channel in enumerate(sorted(run[0].units), start=1)}
    table = np.frombuffer(b"".join(each.content or b"" for each in run), "<i8").reshape(-1, 1 + len(columns))
    wanted = table.T[[0, *(columns[channel] for channel in units)]].copy(order="C")
    return Batch(wanted[0], dict(zip(units, wanted[1:].view("<f8"), strict=True)), units)


def _runs(listed: Sequence[Segment]) -> list[list[Segment]]:
    """Joins rows that continue one another, as long as that changes no channel's order of delivery."""
    runs: list[list[Segment]] = []
    newest: dict[str, list[Segment]] = {}  # by channel, the last run that has it
    for segment in listed:
        run = newest.get(next(iter(segment.units)), [])
        continues = run and not (segment.file or run[-1].file) and run[-1].end_ns <= segment.start_ns
        is_alike = continues and (run[-1].units is segment.units or run[-1].units == segment.units)
        if is_alike and (run is runs[-1] or all(newest[channel] is run for channel in segment.units)):
            run.append(segment)
        else:
            runs.append([segment])
            newest |= dict.fromkeys(segment.units, runs[-1])
    return runs


def _in_order(batch: Batch) -> Batch:
    is_rising = not (batch.time_ns[1:] < batch.time_ns[:-1]).any()
    return batch if is_rising else batch.rows(np.argsort(batch.time_ns, kind="stable"))
