"""Streaming a text file whose layout is known, from its beginning or from where an earlier reading stopped."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from spanwatch.config.files import FileSettings
from spanwatch.core.arrays import DAY_NS, Flags, Floats, Ints
from spanwatch.core.errors import InputError
from spanwatch.core.times import iso
from spanwatch.ingest.formats.findings import Findings
from spanwatch.ingest.formats.layout import Layout
from spanwatch.ingest.formats.lines import Chunk
from spanwatch.ingest.formats.local_time import LocalClock
from spanwatch.ingest.formats.long_table import find_long_table
from spanwatch.ingest.formats.readings import Readings, unit_of_cells
from spanwatch.ingest.formats.table import Block, Column, NoTimeError, Table
from spanwatch.ingest.formats.time_cells import Times
from spanwatch.ingest.formats.time_columns import TimeColumn, no_time_column
from spanwatch.ingest.formats.timekeeping import Timekeeper
from spanwatch.ingest.formats.tokenizer import UNREADABLE_TIME, Attempt, Cells, Cutter

Item = TypeVar("Item")


@dataclass(frozen=True)
class Position:
    """Where the next line of a growing file begins, and the time of the row before it."""

    offset: int
    line: int
    last_time_ns: int | None = None


class TextFile:
    """A text file of readings, wide or long."""

    def __init__(self, format: str, layout: Layout, times: Sequence[TimeColumn], settings: FileSettings) -> None:
        self.layout, self.times, self.settings = layout, times, settings
        self.warnings: list[str] = []
        self.anchor = times[0].parts[0] if len(times) == 1 and times[0].parts else None
        self.long = find_long_table(layout, times, self.whole_file)
        self.format = "long table" if self.long and format == "delimited text" else format
        served = [index for time in times for index in time.serves] if times else range(layout.width)
        self.indices = sorted(self.long.values if self.long else (n for n in served if not layout.is_margin(n)))

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        if self.long:
            return tuple(self.long.columns(self.whole_file(self.long.labels)))
        listed = ((self.layout.columns[index], unit_of_cells(self.layout, index)) for index in self.indices)
        return tuple(replace(column, unit=unit or column.unit) for column, unit in listed)

    def table(self) -> Table:
        return Table(self.format, self.columns, self.read, self.warnings, self.layout.source.name)

    def whole_file(self, indices: Iterable[int]) -> Iterator[Cells]:
        """Some columns as text, for a look ahead. Flaws are left for the real pass to report."""
        cutter = Cutter(self.layout, self.anchor, Findings(self.layout.source.name))
        types = dict.fromkeys(indices, pa.binary())
        for chunk in self.layout.source.chunks(self.layout.offset, self.layout.first_line):
            yield cutter.cut(chunk, types)

    def read(self, names: Sequence[str], with_time: bool) -> Iterator[Block]:
        reading = _Pass(self, names, with_time)
        chunks = self.layout.source.chunks(self.layout.offset, self.layout.first_line)
        for chunk, attempt in _one_ahead((chunk, reading.attempt(chunk)) for chunk in chunks):
            yield from reading.blocks(chunk, attempt)
        reading.findings.conclude(self.warnings)

    def follow(
        self, names: Sequence[str], position: Position | None, finished: bool = False
    ) -> Iterator[tuple[list[Block], Position]]:
        """The complete lines from `position` on, or from the first. Store each position with the blocks before it.

        A line still being written is left for the next call, and a few damaged lines only cause warnings. Once the file
        seems `finished`, a last line without a line end is given too, though the position stays before it; and a file
        read from its first line is then judged as by `read`.
        """
        reached = position or Position(self.layout.offset, self.layout.first_line)
        reading = None  # not before a line is complete: half a first row gives a wrong idea of the time
        for chunk in self.layout.source.chunks(reached.offset, reached.line):
            if chunk.ended or finished:
                reading = reading or _Pass(self, names, True, reached.last_time_ns)
                blocks = reading.blocks(chunk)
                if chunk.ended:
                    reached = Position(chunk.end, chunk.first_line + chunk.count, reading.last_time_ns)
                yield blocks, reached
        if reading is not None:
            (reading.findings.conclude if finished and position is None else reading.findings.report)(self.warnings)


class _Pass:
    """The state of one reading of the file."""

    def __init__(self, file: TextFile, names: Sequence[str], with_time: bool, after_ns: int | None = None) -> None:
        layout = file.layout
        if with_time and not file.times:
            raise NoTimeError(no_time_column(layout))
        self._file, self._names, self._after_ns = file, set(names), after_ns
        self.last_time_ns = after_ns
        self.findings = Findings(layout.source.name)
        self._wanted = [index for index in file.indices if file.long or layout.columns[index].name in self._names]
        self._cutter = Cutter(layout, file.anchor, self.findings)
        self._readings = Readings(layout, file.indices, file.settings, file.whole_file)
        needed = [time for time in file.times if set(time.serves) & set(self._wanted)] or file.times[:1]
        self._keepers = {
            time: Timekeeper(layout, time, file.settings, file.warnings, file.whole_file)
            for time in (needed if with_time else [])
        }
        self._clocks: dict[tuple[TimeColumn, str], LocalClock] = {}
        self._spans: dict[tuple[TimeColumn, str], tuple[int, int]] = {}

    def attempt(self, chunk: Chunk) -> Attempt:
        return self._cutter.attempt(chunk, *self._types())

    def _types(self) -> tuple[dict[int, Any], str]:
        """They change once a column of whole numbers shows its decimal mark."""
        long, (types, mark) = self._file.long, self._readings.arrow_types(self._wanted)
        as_text = [*(part for time in self._keepers for part in time.parts), *(long.labels if long else ())]
        return types | dict.fromkeys(as_text, pa.binary()), mark

    def blocks(self, chunk: Chunk, attempt: Attempt | None = None) -> list[Block]:
        long, cells = self._file.long, self._cutter.cut(chunk, *self._types(), attempt)
        if not len(cells.lines):
            return []
        values = {index: self._readings.read(cells, index, self.findings) for index in self._wanted}
        if not self._keepers:
            return list(self._series(cells, values, None, None))
        blocks: list[Block] = []
        for time, keeper in self._keepers.items():
            served = {index: values[index] for index in time.serves if index in values}
            times = keeper.read(cells)
            self._note_unreadable(cells, time, times, served)
            for block in self._series(cells, served, time, times):
                if blocks and not long and _share_times(block, blocks[-1]):
                    blocks[-1].values.update(block.values)
                else:
                    blocks.append(block)
        return blocks

    def _series(
        self, cells: Cells, values: dict[int, Floats], time: TimeColumn | None, times: Times | None
    ) -> Iterator[Block]:
        """One block of all columns, or in a long table one for each channel."""
        long, columns = self._file.long, self._file.layout.columns
        for channel, _, selection in long.series(cells) if long else [("", None, None)]:
            names = {index: long.name(channel, index) if long else columns[index].name for index in values}
            names = {index: name for index, name in names.items() if name in self._names}
            if long and not names:
                continue
            rows: Ints | slice = slice(None) if selection is None else selection
            if times is not None and not times.valid.all():
                rows = np.arange(len(cells.lines))[rows][times.valid[rows]]
            if len(lines := cells.lines[rows]):
                time_ns = self._utc(time, channel, times.ns[rows], times.zoned[rows], lines) if time and times else None
                yield Block(time_ns, {name: values[index][rows] for index, name in names.items()})

    def _utc(self, time: TimeColumn, channel: str, ns: Ints, zoned: Flags, lines: Ints) -> Ints:
        keeper, long = self._keepers[time], self._file.long
        if (time, channel) not in self._clocks:
            select = partial(self._rows_of, channel) if long else None
            self._clocks[time, channel] = keeper.new_clock(self._after_ns, select, long.labels if long else ())
        time_ns = keeper.to_utc(self._clocks[time, channel], ns, zoned, lines)
        self._check_repeats(ns, lines)
        if time.form == "elapsed":
            self._check_no_restart((time, channel), time_ns, lines)
        self.last_time_ns = int(time_ns[-1])
        return time_ns

    def _rows_of(self, channel: str, cells: Cells) -> Flags:
        flags = np.zeros(len(cells.lines), bool)
        for name, _, rows in self._file.long.series(cells) if self._file.long else ():
            flags[rows] = name == channel
        return flags

    def _check_repeats(self, ns: Ints, lines: Ints) -> None:
        """Of rows with one time only the last is stored, so stamps that are too coarse lose readings."""
        repeats = np.flatnonzero(ns[1:] == ns[:-1])
        if len(repeats) <= 0.4 * len(ns):
            return
        line, example = lines[repeats[0] + 1], iso(ns[repeats[0]]).removesuffix("Z")
        if len(repeats) > 0.5 * len(ns) and not (ns % DAY_NS).any():
            raise InputError(
                f"{self._file.layout.where(line)}: several rows have the date {example[:10]} and no time of day. "
                "Export the time of day like 14:00:00, with the date or in a column of its own."
            )
        what = "rows repeat the time of the row before, and ingest keeps only the last of each"
        self.findings.note(what, line, example, count=len(repeats))

    def _check_no_restart(self, series: tuple[TimeColumn, str], time_ns: Ints, lines: Ints) -> None:
        first, last = self._spans.get(series, (int(time_ns[0]), int(time_ns[0])))
        self._spans[series] = first, int(time_ns[-1])
        restarts = (time_ns == first) & (np.append(last, time_ns[:-1]) > first)
        if restarts.any():
            raise InputError(
                f"{self._file.layout.where(lines[restarts.argmax()])}: the time begins anew, as with a second "
                "recording in the same file. Split the file there, and give each part its start."
            )

    def _note_unreadable(self, cells: Cells, time: TimeColumn, times: Times, values: dict[int, Floats]) -> None:
        if times.valid.all():
            return
        lost = ~times.valid
        if self._file.anchor is None:  # the columns of a slower clock end early
            lost &= np.any([np.zeros(len(lost), bool), *(~np.isnan(column) for column in values.values())], axis=0)
        if lost.any():
            row = int(lost.argmax())
            example = self._file.layout.source.decode(cells.joined(time.parts)[row].as_py())
            self.findings.note("the time cannot be read", cells.lines[row], example, UNREADABLE_TIME, int(lost.sum()))


def _one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Another thread makes the next while the caller works on this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(lambda: next(items, None))
        while (item := coming.result()) is not None:
            coming = thread.submit(lambda: next(items, None))
            yield item


def _share_times(one: Block, other: Block) -> bool:
    return one.time_ns is not None and other.time_ns is not None and np.array_equal(one.time_ns, other.time_ns)
