"""Tables with one reading per row: time, channel, value."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.arrays import Ints
from spanwatch.config.headings import fold, is_unit, split_heading, stated_unit
from spanwatch.errors import InputError
from spanwatch.ingest.formats.arrow_cells import distinct
from spanwatch.ingest.formats.cutting import Cells
from spanwatch.ingest.formats.layout import Layout
from spanwatch.ingest.formats.lines import MAX_COLUMNS
from spanwatch.ingest.formats.sniffing import Kind
from spanwatch.ingest.formats.table import Column
from spanwatch.ingest.formats.time_columns import TimeColumn

_SOURCES = "channel|kanal|messkanal|sensor|gauge|messstelle|messpunkt|signal|series|tag|point|aufnehmer|ch"
_QUANTITIES = "field|variable|metric|parameter|quantity|measurand|messgrösse|messgroesse|grösse"
_CHANNEL = re.compile(rf"(?:{_SOURCES})(?:id|name|nr|no|number|nummer)?")
_QUANTITY = re.compile(rf"(?:{_QUANTITIES})(?:id|name)?")
_VAGUE = re.compile(r"name|id|key|label|bezeichnung|measurement|device(?:id)?")
_VALUE = re.compile(r"values?|val|wert|messwert|reading")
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


def find_long_table(layout: Layout, times: Sequence[TimeColumn]) -> LongTable | None:
    """Read as one column, a long table would interleave its channels into cycles that never happened."""
    if len(times) > 1 or not layout.sample:
        return None
    others = times[0].serves if times else range(layout.width)

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [index for index in others if pattern.fullmatch(_plain(layout.heading(index)))]

    texts = [index for index in others if layout.kinds[index] is Kind.TEXT]
    units = named(_UNIT) or [n for n in texts[1:] if not layout.names and all(map(is_unit, layout.cells_of(n)))]
    texts = [index for index in texts if index not in units]
    moments = list(zip(*map(layout.cells_of, times[0].parts), strict=True)) if times else []
    value = named(_VALUE)[:1] if len(named(_VALUE)) == 1 else []

    def tells_rows_apart(index: int) -> bool:
        """Whether rows of one time are many, and differ in this column."""
        pairs = set(zip(moments, layout.cells_of(index), strict=False))
        return len(pairs) >= 1.4 * len(set(moments)) > 0 and len(set(layout.cells_of(index))) <= 0.5 * len(moments) + 1

    def is_key(index: int) -> bool:
        cells = layout.cells_of(index)
        is_numbered = all(map(str.isdigit, cells)) and len(set(cells)) < len(cells)
        return index in texts or (is_numbered and (bool(value) or tells_rows_apart(index)))

    keys = list(filter(is_key, named(_CHANNEL) + named(_QUANTITY)))
    recurring = [index for index in others if 1 < len(set(layout.cells_of(index))) < len(layout.sample)]
    keys = keys or [index for index in named(_VAGUE) if is_key(index) and (value or index in recurring)]
    keys = keys or [index for index in texts if tells_rows_apart(index)][:1]
    if not keys and times and not layout.names and len(texts) == 1 and texts[0] == others[0] == layout.width - 2:
        keys = texts
    values = value or [index for index in others if layout.kinds[index] is Kind.NUMBER and index not in keys]
    return LongTable(layout, tuple(keys), tuple(values), next(iter(units), None)) if keys and values else None


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", fold(split_heading(heading)[0]))
