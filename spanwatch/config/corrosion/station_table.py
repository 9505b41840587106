"""Stations from a CSV or XLSX table, one row each, as analysis programs export them."""

from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from spanwatch.config.base import SettingError, Settings
from spanwatch.config.corrosion.stations import Station
from spanwatch.core.errors import InputError
from spanwatch.core.parsing.numbers import is_number
from spanwatch.core.parsing.tables import Row, read_rows

_PAIRS = {f"{load}_knm": (f"{load}_min_knm", f"{load}_max_knm") for load in ("traffic", "udl", "tandem")}
_COLUMNS = [column for key in Station.model_fields for column in _PAIRS.get(key, (key,))]
_REQUIRED = ("name", "x_m")
_WORDS = ("name", "rebar_grade")
_FLAGS = ("end_support", "top_face_visible")
_YES, _NO = ("true", "yes", "1", "x", "ja", "wahr"), ("false", "no", "0", "-", "nein", "falsch")
_ALIASES = {"name": ["station", "Schnitt"], "x_m": ["x"], "temperature_knm_per_k": ["temperature_knm_k"]}


class StationTable(Settings):
    """`stations = { file = ... }`: a station table with options."""

    file: str
    """The CSV or XLSX file, relative to the bridge file."""
    sheet: str | None = None
    """The workbook's sheet. Default: the first with a station table."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The table's own headings, by key: `{ dead_knm = "My,G" }`."""
    ignore_other_columns: bool = False
    """Pass over columns of numbers that are no station key. By default they are refused, so that no load gets lost."""


def read_stations(table: StationTable, folder: Path) -> list[Station]:
    """Reads a table's stations. Raises `SettingError`, naming the line where one is at fault."""
    if unknown := [key for key in table.columns if key not in _COLUMNS]:
        raise SettingError(f"this is no station key. Use one of {', '.join(_COLUMNS)}", "columns", unknown[0])
    path, optional = folder / table.file, [key for key in _COLUMNS if key not in _REQUIRED]
    aliases = _ALIASES | {key: [heading] for key, heading in table.columns.items()}
    # A column that was given a heading must be there.
    required = [*_REQUIRED, *(key for key in optional if key in table.columns)]
    try:
        rows = read_rows(path, required, [k for k in optional if k not in required], aliases=aliases, sheet=table.sheet)
        if not rows:
            raise InputError(f"{path}: the table has a header but no stations. Add a row for each.")
        if not table.ignore_other_columns:
            _refuse_other_columns(rows, path)
        return [_station(row) for row in rows]
    except InputError as error:
        raise SettingError(str(error)) from None


def _refuse_other_columns(rows: list[Row], path: Path) -> None:
    for heading in rows[0].cells:
        if heading not in _COLUMNS and any(is_number(row.text(heading)) for row in rows):
            raise InputError(
                f"{path}: the column {heading!r} is no station key. Rename it, or write "
                'stations = { file = "...", columns = { key = "heading" } }, or add ignore_other_columns = true there.'
            )


def _station(row: Row) -> Station:
    values: dict[str, Any] = {key: _value(row, key) for key in Station.model_fields}
    try:
        return Station.model_validate({key: value for key, value in values.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        problem = "is empty" if first["type"] == "missing" else f"is {values[key]!r}: {first['msg']}"
        raise InputError(f"{row.where}: {key} {problem.replace('Value error, ', '')}. Correct the cell.") from None


def _value(row: Row, key: str) -> object:
    if key in _WORDS:
        return row.text(key) or None
    if key in _FLAGS:
        cell = row.text(key).casefold()
        if cell and cell not in _YES + _NO:
            raise InputError(f"{row.where}: {key} is {row.text(key)!r}. Write yes or no.")
        return cell in _YES if cell else None
    if key in _PAIRS:
        given = any(row.optional_number(column) is not None for column in _PAIRS[key])
        return tuple(row.number(column) for column in _PAIRS[key]) if given else None
    return row.optional_number(key)
