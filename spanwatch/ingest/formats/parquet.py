"""Parquet, wide or long. The time column and the layout are found by the rules for text, from the first rows."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spanwatch.config.files import FileSettings
from spanwatch.core.arrays import Flags, Floats, Ints
from spanwatch.core.errors import InputError
from spanwatch.ingest.formats.arrow_cells import flags_of, floats_of
from spanwatch.ingest.formats.binary import BLOCK_ROWS, BLOCK_VALUES, damaged
from spanwatch.ingest.formats.findings import Findings
from spanwatch.ingest.formats.layout import Layout
from spanwatch.ingest.formats.lines import MAX_COLUMNS, Source
from spanwatch.ingest.formats.local_time import LocalClock
from spanwatch.ingest.formats.long_table import find_long_table
from spanwatch.ingest.formats.readings import Readings
from spanwatch.ingest.formats.sniffing import Kind
from spanwatch.ingest.formats.table import Block, NoTimeError, Table, readings
from spanwatch.ingest.formats.time_cells import Times
from spanwatch.ingest.formats.time_columns import TIME_UNITS_NS, TimeColumn, find_time_columns, no_time_column
from spanwatch.ingest.formats.timekeeping import Timekeeper
from spanwatch.ingest.formats.tokenizer import UNREADABLE_TIME, Cells

_SAMPLE_CELLS = 20_000
_LATEST_NS = 7 * 10**18
_PANDAS_INDEX = "__index_level_"


def recognises(head: bytes) -> bool:
    # A text file may begin with these letters too, but goes on in print.
    return head.startswith(b"PAR1") and any(byte < 9 or 13 < byte < 32 for byte in head[4:64])


def open_table(path: Path, settings: FileSettings) -> Table:
    file = _File(path, settings)
    if file.long:
        columns = file.long.columns(file.as_text(file.long.labels))
    else:
        columns = [file.layout.columns[index] for index in file.values]
    return Table("Parquet", tuple(columns), file.read, file.warnings)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(path, buffer_size=1 << 16, pre_buffer=False, page_checksum_verification=True) as file:
            yield file
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(path, f"it is not readable as Parquet ({str(error)[:120]!r})") from None


def _is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def _text(column: Any) -> Any:
    """A column as a text file would spell it."""
    kind = column.type
    if pa.types.is_timestamp(kind):
        column = column.cast(pa.timestamp(kind.unit, kind.tz and "UTC"))
    elif pa.types.is_float32(kind) or pa.types.is_boolean(kind):
        column = column.cast(pa.float64())
    return column.cast(pa.string()).cast(pa.binary()).fill_null(b"")


class _File:
    def __init__(self, path: Path, settings: FileSettings) -> None:
        self.path, self.settings, self.warnings = path, settings, list[str]()
        with _opened(path) as file:
            self.fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            self.fields = [f for f in self.fields if not (f.name.startswith(_PANDAS_INDEX) and _is_number(f.type))]
            if not 0 < len({field.name for field in self.fields}) == len(self.fields) <= MAX_COLUMNS:
                raise InputError(f"{path}: it needs 1 to {MAX_COLUMNS} plain columns, named apart. Export it again.")
            self.layout = self._layout(file)
        self.times = find_time_columns(self.layout, settings) or self._typed_time()
        self.long = find_long_table(self.layout, self.times, self.as_text)
        served = [index for time in self.times for index in time.serves] if self.times else range(len(self.fields))
        self.values = list(self.long.values) if self.long else sorted(filter(self._holds_readings, served))

    def _layout(self, file: Any) -> Layout:
        names = [field.name for field in self.fields]
        rows = min(1000, max(20, _SAMPLE_CELLS // len(names)))
        batch = next(file.iter_batches(rows, columns=names, use_threads=False), None)
        texts = [_text(batch.column(name)).to_pylist() for name in names] if batch else []
        sample = [[cell.decode(errors="replace") for cell in row] for row in zip(*texts, strict=True)]
        headings = [
            f"{field.name} [{field.type.unit}]" if pa.types.is_duration(field.type) else field.name
            for field in self.fields
        ]
        notes = [{key.lower(): text for key, text in (field.metadata or {}).items()} for field in self.fields]
        units = [(note.get(b"unit") or note.get(b"units", b"")).decode(errors="replace") for note in notes]
        return Layout(Source(self.path, str(self.path)), ",", headings, units, [], sample, 0, 1)

    def _typed_time(self) -> list[TimeColumn]:
        """For a file whose first rows show no time: it has none, or they are null."""
        everywhere = range(len(self.fields))
        stamps = [index for index in everywhere if pa.types.is_timestamp(self.fields[index].type)][:1]
        return [TimeColumn("stamp", (index,), tuple(n for n in everywhere if n != index)) for index in stamps]

    def _holds_readings(self, index: int) -> bool:
        kind = self.fields[index].type
        return _is_number(kind) or (self.layout.kinds[index] is Kind.NUMBER and not pa.types.is_temporal(kind))

    def _batches(self, indices: Iterable[int]) -> Iterator[Cells]:
        """Rows are numbered from 1, and stand in for lines in messages."""
        names = {index: self.fields[index].name for index in indices}
        rows, first = min(BLOCK_ROWS, BLOCK_VALUES // max(1, len(names))), 1
        with _opened(self.path) as file:
            # One row group at a time, or pyarrow holds on to all that it has read.
            for group in range(file.num_row_groups):
                for batch in file.iter_batches(rows, [group], list(names.values()), use_threads=False):
                    columns = {index: batch.column(name) for index, name in names.items()}
                    yield Cells(columns=columns, lines=np.arange(first, first + len(batch)))
                    first += len(batch)

    def as_text(self, indices: Iterable[int]) -> Iterator[Cells]:
        return (self.with_text(cells, cells.columns) for cells in self._batches(indices))

    def with_text(self, cells: Cells, indices: Iterable[int]) -> Cells:
        try:
            return replace(cells, columns={index: _text(cells.columns[index]) for index in indices})
        except pa.ArrowException:
            raise damaged(self.path, "a column of text or times is garbled") from None

    def read(self, names: Sequence[str], with_time: bool) -> Iterator[Block]:
        if with_time and not self.times:
            raise NoTimeError(no_time_column(self.layout))
        long, findings = self.long, Findings(str(self.path))
        wanted = [index for index in self.values if long or self.layout.columns[index].name in names]
        spelt = [index for index in wanted if not _is_number(self.fields[index].type)]
        spelling = Readings(self.layout, spelt, self.settings, self.as_text)
        times = [time for time in self.times if set(time.serves) & set(wanted)] or self.times[:1]
        keepers = [_Keeper(self, time) for time in times] if with_time else []
        needed = [*wanted, *(long.labels if long else ()), *(part for each in keepers for part in each.time.parts)]
        for cells in self._batches(needed):
            findings.rows = findings.last_line = findings.rows + len(cells.lines)
            texts = self.with_text(cells, spelt)
            values = {
                index: spelling.read(texts, index, findings) if index in spelt else _numbers(cells.columns[index])
                for index in wanted
            }
            for keeper in keepers or (None,):
                yield from self._blocks(cells, values, set(names), keeper, findings)
        findings.conclude(self.warnings)

    def _blocks(
        self, cells: Cells, values: dict[int, Floats], names: set[str], keeper: "_Keeper | None", findings: Findings
    ) -> Iterator[Block]:
        times = keeper.read(cells) if keeper else None
        if times is not None and not times.valid.all():
            lost = np.flatnonzero(~times.valid)
            findings.note("the time cannot be read", cells.lines[lost[0]], "", UNREADABLE_TIME, len(lost))
        served = [index for index in values if keeper is None or index in keeper.time.serves]
        for channel, rows in self.series(cells):
            named = {self.long.name(channel, n) if self.long else self.layout.columns[n].name: n for n in served}
            if times is not None and not times.valid.all():
                rows = np.arange(len(cells.lines))[rows][times.valid[rows]]
            block = {name: values[index][rows] for name, index in named.items() if name in names}
            if (block or not self.long) and len(lines := cells.lines[rows]):
                yield Block(keeper.to_utc(channel, times, rows, lines) if keeper and times else None, block)

    def series(self, cells: Cells) -> Iterator[tuple[str, Ints | slice]]:
        if self.long is None:
            yield "", slice(None)
        else:
            yield from ((name, rows) for name, _, rows in self.long.series(self.with_text(cells, self.long.labels)))


def _numbers(column: Any) -> Floats:
    if pa.types.is_decimal(column.type):
        column = column.cast(pa.string())  # a direct cast is not correctly rounded
    return readings(floats_of(column.cast(pa.float64(), safe=False)))


class _Keeper:
    """One time column. Time stamps and whole epoch counts are taken as they are stored, the rest by way of text."""

    def __init__(self, file: _File, time: TimeColumn) -> None:
        self.time, self._file = time, file
        self._keeper = Timekeeper(file.layout, time, file.settings, file.warnings, file.as_text)
        self._clocks: dict[str, LocalClock] = {}

    def read(self, cells: Cells) -> Times:
        column = cells.columns[self.time.parts[0]]
        is_stamp = pa.types.is_timestamp(column.type) and len(self.time.parts) == 1
        if not is_stamp and not (pa.types.is_int64(column.type) and self.time.form == "epoch"):
            return self._keeper.read(self._file.with_text(cells, self.time.parts))
        unit_ns = TIME_UNITS_NS[column.type.unit] if is_stamp else self.time.unit_ns
        counts = np.frombuffer(column.buffers()[1], np.int64, len(column), 8 * column.offset)
        # A count in a smaller unit than the rest of the column would land in 1970.
        valid = (counts > (-_LATEST_NS if is_stamp else 10**17) // unit_ns) & (counts < _LATEST_NS // unit_ns)
        if column.null_count:
            valid &= flags_of(column.is_valid())
        return Times(counts * unit_ns, valid, np.full(len(column), not is_stamp or column.type.tz is not None))

    def to_utc(self, channel: str, times: Times, rows: Ints | slice, lines: Ints) -> Ints:
        if channel not in self._clocks:
            long = self._file.long
            select = partial(self._rows_of, channel) if long else None
            self._clocks[channel] = self._keeper.new_clock(None, select, long.labels if long else ())
        return self._keeper.to_utc(self._clocks[channel], times.ns[rows], times.zoned[rows], lines)

    def _rows_of(self, channel: str, cells: Cells) -> Flags:
        flags = np.zeros(len(cells.lines), bool)
        for name, rows in self._file.series(cells):
            flags[rows] = name == channel
        return flags
