"""JSON messages, as gateways and Telegraf send them, into the series that line protocol would give."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from spanwatch.core.arrays import SECOND_NS, YEAR_NS
from spanwatch.core.errors import InputError
from spanwatch.core.parsing.decoding import decode
from spanwatch.core.times import parse_time
from spanwatch.ingest.clock import EARLIEST_NS
from spanwatch.ingest.formats.influx_series import SeriesKey
from spanwatch.ingest.line_protocol.parser import Series

_TIME_KEYS = ("time", "timestamp", "ts", "_time")
_SENSOR_KEYS = ("channel", "sensor")
_WRAPPERS = ("fields", "values", "data")
_DEEPEST = 8
_EXAMPLE = '{"time": "2025-06-30T12:00:00Z", "S1": 12.5}'

Reading = tuple[SeriesKey, int, float]


def is_json(payload: bytes) -> bool:
    """A bare number counts; a line of line protocol begins with a name and has an equals sign."""
    start = payload[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start[:1] in (b"{", b"[") or (start[:1] in tuple(map(str.encode, "-0123456789")) and b"=" not in payload)


def parse_json(payload: bytes, topic: str, timezone: str, default_time_ns: int | None = None) -> list[Series]:
    """All or nothing. The topic stands in for the measurement, and its last level names a lone `value`."""
    try:
        # As decimals, so that no time stamp passes through a float.
        document = json.loads(decode(payload, "the message"), parse_float=Decimal)
    except (ValueError, RecursionError, InvalidOperation) as error:
        raise InputError(f"not valid JSON: {error}. Send it like {_EXAMPLE}.") from None
    if isinstance(document, dict) and isinstance(document.get("metrics"), list):
        document = document["metrics"]
    found: dict[SeriesKey, list[tuple[int, float]]] = defaultdict(list)
    for record in document if isinstance(document, list) else [document]:
        if not isinstance(record, dict) and isinstance(document, list):
            raise InputError(f"a list holds something other than objects. Send each like {_EXAMPLE}.")
        record = record if isinstance(record, dict) else {"value": record}
        for key, time_ns, value in _readings(record, topic, timezone, default_time_ns):
            found[key].append((time_ns, value))
    return [
        Series(*key, np.array([row[0] for row in rows], np.int64), np.array([row[1] for row in rows], np.float64))
        for key, rows in found.items()
    ]


def _readings(record: dict[str, Any], topic: str, timezone: str, default_time_ns: int | None) -> Iterator[Reading]:
    stamp = _take(record, _TIME_KEYS)
    if stamp is None and default_time_ns is None:
        raise InputError(f"there is no time. Send it like {_EXAMPLE}, or set stamp_on_arrival.")
    stamps = stamp if isinstance(stamp, list) else [default_time_ns if stamp is None else stamp]
    times_ns = [_time_ns(each, timezone) for each in stamps]
    measurement = record.pop("name") if isinstance(record.get("name"), str) and "fields" in record else topic
    tags = (
        {key: str(value) for key, value in record.pop("tags").items()} if isinstance(record.get("tags"), dict) else {}
    )
    if (sensor := _take(record, _SENSOR_KEYS)) is not None:
        tags["channel"] = str(sensor)
    if (unit := _take(record, ("unit",))) is not None:
        tags["unit"] = str(unit)
    for field, cell in _flattened(record, "", 0):
        cells = cell if isinstance(cell, list) else [cell]
        if len(cells) != len(times_ns):
            raise InputError(f"{field[:60]!r} has {len(cells)} values for {len(times_ns)} times. Send a time for each.")
        is_lone = field.lower() == "value" and not tags.keys() - {"unit"}
        own_tags = tags | {"channel": topic.rpartition("/")[2]} if is_lone else tags
        key = measurement, tuple(sorted(own_tags.items())), field
        yield from ((key, at, _number(each)) for at, each in zip(times_ns, cells, strict=True) if each is not None)


def _take(record: dict[str, Any], keys: tuple[str, ...]) -> Any:
    """Removes and returns the value of the first of these keys that the record has, in any case."""
    spelt = {key.lower(): key for key in record}
    return next((record.pop(spelt[key]) for key in keys if key in spelt), None)


def _flattened(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST:
        raise InputError(f"it is nested more than {_DEEPEST} deep. Send it like {_EXAMPLE}.")
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, "" if not prefix and key in _WRAPPERS else f"{prefix}{key}.", depth + 1)
        elif value is not None:
            yield prefix + key, value


def _number(cell: Any) -> float:
    """NaN for text, as in line protocol, unless the text is a number."""
    with suppress(ValueError, TypeError, OverflowError):
        if math.isfinite(number := float(cell)) and "_" not in str(cell):
            return number
    return math.nan


def _time_ns(stamp: Any, timezone: str) -> int:
    if isinstance(stamp, str) and not stamp.replace(".", "", 1).isdecimal():
        return _written_time_ns(stamp[:100], timezone)
    if isinstance(stamp, str | int | Decimal) and 0 < (count := Decimal(stamp)) < 2**63:
        # Between 1991 and 2100 no count fits two units.
        for unit_ns in (SECOND_NS, 10**6, 1000, 1):
            if EARLIEST_NS <= count * unit_ns < 130 * YEAR_NS:
                return int(count * unit_ns)
    raise InputError(
        f"{str(stamp)[:60]} is not a time after 1991. Check the sender's clock, and send ISO 8601 or the seconds, "
        "milliseconds, microseconds or nanoseconds since 1970."
    )


def _written_time_ns(stamp: str, timezone: str) -> int:
    time_ns, wall = parse_time(stamp, timezone), datetime.fromisoformat(stamp.strip())
    if wall.tzinfo is None:
        zone = ZoneInfo(timezone)
        if zone.utcoffset(wall) != zone.utcoffset(wall.replace(fold=1)):
            raise InputError(f"{stamp} falls in a change of the clocks in {timezone}. Send UTC, or the offset.")
    return time_ns
