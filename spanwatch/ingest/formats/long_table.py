"""Tables with one reading per row: time, channel, value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spanwatch.core.arrays import Flags, Floats, Ints
from spanwatch.core.errors import InputError
from spanwatch.core.parsing.headings import fold, is_unit, split_heading, stated_unit
from spanwatch.ingest.formats.arrow_cells import distinct
from spanwatch.ingest.formats.layout import Layout
from spanwatch.ingest.formats.lines import MAX_COLUMNS
from spanwatch.ingest.formats.sniffing import Kind
from spanwatch.ingest.formats.table import Column
from spanwatch.ingest.formats.time_cells import Times
from spanwatch.ingest.formats.time_columns import TimeColumn
from spanwatch.ingest.formats.tokenizer import Cells, WholeFile

_SOURCES = "channel|kanal|messkanal|sensor|gauge|messstelle|messpunkt|signal|series|tag|point|aufnehmer|ch"
_QUANTITIES = "field|variable|metric|parameter|quantity|measurand|messgrösse|messgroesse|grösse"
_CHANNEL = re.compile(rf"(?:{_SOURCES})(?:id|name|nr|no|number|nummer)?")
_QUANTITY = re.compile(rf"(?:{_QUANTITIES})(?:id|name)?")
_VAGUE = re.compile(r"name|id|key|label|bezeichnung|measurement|device(?:id)?")
_VALUE = re.compile(r"values?|val|wert|messwert|reading")
_REMARK = re.compile(r"status|state|zustand|quality|flags?|events?|comments?|notes?|remarks?|bemerkung|kommentar")
_UNIT = re.compile(r"units?|einheit|uom")


@dataclass(frozen=True)
class LongTable:
    """The columns whose cells together name a row's channel, those with its readings, and the one with its unit."""

    layout: Layout
    keys: tuple[int, ...]
    values: tuple[int, ...]
    unit: int | None

    @property
    def labels(self) -> tuple[int, ...]:
        return self.keys if self.unit is None else (*self.keys, self.unit)

    def series(self, cells: Cells) -> Iterator[tuple[str, str | None, Ints]]:
        """Each channel's name, unit and rows."""
        codes, found = np.zeros(len(cells.lines), np.int64), []
        for index in self.labels:
            raw, which = distinct(cells.columns[index])
            texts = [self.layout.source.decode(text).strip() for text in raw]
            numbered = {text: number for number, text in enumerate(texts)}
            same = np.array([numbered[text] for text in texts], np.int64)
            codes = np.unique(codes * len(texts) + same[which], return_inverse=True)[1]
            found.append((texts, which))
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []
        for rows in sorted(groups, key=lambda rows: int(rows[0])):
            first, *others = (texts[which[rows[0]]] for texts, which in found)
            unit = None if self.unit is None else stated_unit(others.pop())
            unit = unit or split_heading(first)[1]
            yield (first or "unnamed") + "".join(f" ({other})" for other in others if other), unit, rows

    def rows_of(self, channel: str, cells: Cells) -> Flags:
        flags = np.zeros(len(cells.lines), bool)
        for name, _, rows in self.series(cells):
            flags[rows] = name == channel
        return flags

    def name(self, channel: str, index: int) -> str:
        return channel if len(self.values) == 1 else f"{self.layout.columns[index].name} ({channel})"

    def columns(self, whole_file: Iterable[Cells]) -> list[Column]:
        units: dict[str, str | None] = {}
        for cells in whole_file:
            for channel, unit, rows in self.series(cells):
                where = self.layout.where(cells.lines[rows[0]])
                units[channel] = units.get(channel) or unit
                if unit not in (None, units[channel]):
                    raise InputError(
                        f"{where}: the unit of {channel!r} changes from {units[channel]} to {unit}. "
                        "Split the file there, or export it in one unit."
                    )
                if len(units) * len(self.values) > MAX_COLUMNS:
                    raise InputError(f"{where}: the table has over {MAX_COLUMNS} channels. Export fewer at a time.")
        return [
            Column(self.name(channel, index), unit or self.layout.columns[index].unit)
            for channel, unit in units.items()
            for index in self.values
        ]


def split_series(
    layout: Layout,
    long: LongTable | None,
    cells: Cells,
    values: dict[int, Floats],
    names: set[str],
    times: Times | None,
) -> Iterator[tuple[str, Ints | slice, dict[str, Floats]]]:
    """Yields each channel with its rows that have a time, and their values under those of `names` that it has.

    A wide table counts as one channel without a name.
    """
    for channel, _, selection in long.series(cells) if long else [("", None, None)]:
        rows: Ints | slice = slice(None) if selection is None else selection
        if times is not None and not times.valid.all():
            rows = np.arange(len(cells.lines))[rows][times.valid[rows]]
        named = {long.name(channel, index) if long else layout.columns[index].name: index for index in values}
        block = {name: values[index][rows] for name, index in named.items() if name in names}
        if (block or not long) and len(cells.lines[rows]):
            yield channel, rows, block


def find_long_table(layout: Layout, times: Sequence[TimeColumn], whole_file: WholeFile) -> LongTable | None:
    """Recognises a long table. Read as one column, its channels would interleave into cycles that never happened."""
    if len(times) > 1 or not layout.sample:
        return None
    roles = _ColumnRoles(layout, times, whole_file)
    keys = roles.keys()
    values = roles.value or [n for n in roles.others if layout.kinds[n] is Kind.NUMBER and n not in keys]
    return LongTable(layout, tuple(keys), tuple(values), next(iter(roles.units), None)) if keys and values else None


class _ColumnRoles:
    """What headings and cells say about the role of each column."""

    def __init__(self, layout: Layout, times: Sequence[TimeColumn], whole_file: WholeFile) -> None:
        self._layout, self._whole_file = layout, whole_file
        self.others = times[0].serves if times else range(layout.width)
        self._moments = list(zip(*map(layout.cells_of, times[0].parts), strict=True)) if times else []
        texts = [index for index in self.others if layout.kinds[index] is Kind.TEXT]
        unnamed_units = [n for n in texts[1:] if not layout.names and all(map(is_unit, layout.cells_of(n)))]
        self.units = self._named(_UNIT) or unnamed_units
        self._texts = [index for index in texts if index not in self.units + self._named(_REMARK)]
        self.value = self._named(_VALUE) if len(self._named(_VALUE)) == 1 else []

    def keys(self) -> list[int]:
        """The columns that name a row's channel, by the strongest evidence there is."""
        if keys := list(filter(self._can_be_key, self._named(_CHANNEL) + self._named(_QUANTITY))):
            return keys
        if keys := [n for n in self._named(_VAGUE) if self._can_be_key(n) and (self.value or self._recurs(n))]:
            return keys
        if keys := list(filter(self._tells_rows_apart, self._texts)):
            return keys[:1]
        # Time, some label and one value, whatever the label is called.
        rest = [index for index in self.others if index not in self.units]
        is_triple = bool(self._moments) and len(rest) == 2 and self._texts == rest[:1]
        if not is_triple or not self._layout.names:
            return rest[:1] if is_triple else []
        # Labels that change while the time runs on, under a reading's own name, are remarks on one channel.
        is_remark = len(set(self._layout.cells_of(rest[0]))) > 1 and len(set(self._moments)) == len(self._moments)
        return rest[:1] if (self.value or not is_remark) and self._recurs(rest[0]) else []

    def _named(self, pattern: re.Pattern[str]) -> list[int]:
        return [index for index in self.others if pattern.fullmatch(_plain(self._layout.heading(index)))]

    def _can_be_key(self, index: int) -> bool:
        cells = self._layout.cells_of(index)
        is_numbered = all(map(str.isdigit, cells)) and len(set(cells)) < len(cells)
        return index in self._texts or (is_numbered and (bool(self.value) or self._tells_rows_apart(index)))

    def _tells_rows_apart(self, index: int) -> bool:
        """Whether rows of one time are many, and differ in this column."""
        cells = self._layout.cells_of(index)
        pairs = set(zip(self._moments, cells, strict=False))
        return len(pairs) >= 1.4 * len(set(self._moments)) > 0 and len(set(cells)) <= len(cells) / 2 + 1

    def _recurs(self, index: int) -> bool:
        """Whether the column has several labels, each on many rows. Sorted by channel, the second may come late."""
        labels = set(self._layout.cells_of(index))
        if len(labels) == 1:
            later = (raw for cells in self._whole_file([index]) for raw in distinct(cells.columns[index])[0])
            return any(self._layout.source.decode(raw).strip() not in {*labels, ""} for raw in later)
        return "" not in labels and 1 < len(labels) < len(self._layout.sample)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", fold(split_heading(heading)[0]))
