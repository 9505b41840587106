"""Line protocol into one pair of arrays per series."""

import codecs
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spanwatch.core.arrays import HOUR_NS, MINUTE_NS, SECOND_NS, Floats, Ints
from spanwatch.core.errors import InputError
from spanwatch.ingest.line_protocol import scanner

Tags = tuple[tuple[str, str], ...]

# The first four are those of InfluxDB 2; the rest are the spellings of 1.x and 3.
PRECISIONS_NS = {
    "ns": 1,
    "us": 1000,
    "ms": 10**6,
    "s": SECOND_NS,
    "n": 1,
    "u": 1000,
    "µ": 1000,
    "µs": 1000,
    "m": MINUTE_NS,
    "h": HOUR_NS,
    "nanosecond": 1,
    "microsecond": 1000,
    "millisecond": 10**6,
    "second": SECOND_NS,
}
_CAUSES = {
    scanner.NO_FIELDS: "{part} has no fields. Write measurement,tag=value field=1.5 time",
    scanner.BAD_FIELD: "expected field=value at {part}. Write decimals with a point, and put a backslash before "
    "a space or comma in a name",
    scanner.BAD_VALUE: 'the value in {part} is not valid. Write 1.5, 2i, 2u, true or "text", and leave out a field '
    "that has no reading",
    scanner.BIG_INTEGER: "the integer in {part} does not fit 64 bits. Send it as a float",
    scanner.OPEN_STRING: "the string in {part} has no closing quote. Add it",
    scanner.BAD_TIME: "{part} is not a time stamp. End the line with one whole number, and join fields with commas",
    scanner.BIG_TIME: "the time stamp {part} is outside the years 1678 to 2262. Check the precision",
    scanner.MISSING_TIME: "there is no time stamp. End the line with one",
    scanner.LONG_LINE: f"it is longer than the limit of {scanner.MAX_LINE_BYTES} bytes. Use several lines",
    scanner.MANY_NAMES: f"there are more than {scanner.MAX_NAMES} different tag sets and fields. Send fewer at once",
}
_MEASUREMENT = re.compile(r"(?:\\,|[^,])*+")
_TAG = re.compile(r",((?:\\[,=]|[^,=])++)=((?:\\[,=]|[^,=])++)(?=,|$)")
_MEASUREMENT_ESCAPE = re.compile(r"\\([, ])")
_KEY_ESCAPE = re.compile(r"\\([,= ])")
_FLOAT = re.compile(rb"[-+.\deE]+")
_PART = re.compile(rb"[^\r\n]{0,60}")
_CACHED_NAME_BYTES = 500


class Series(NamedTuple):
    """One field's readings in line order. Tags are sorted by key. Booleans are 1 and 0; a string is NaN."""

    measurement: str
    tags: Tags
    field: str
    time_ns: Ints
    values: Floats


class LineError(InputError):
    """A line that breaks the grammar or a limit. `line` counts from 1."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}.")
        self.line = line


class _FaultError(Exception):
    """Carries the byte position and the cause until the line number is worked out."""


def parse(data: bytes, precision: str = "ns", default_time_ns: int | None = None) -> list[Series]:
    """All series in order of first appearance, or `LineError` for a bad line.

    A line without a time stamp gets `default_time_ns`; if that is None, it is a bad line.
    """
    return _parse(bytes(data).removeprefix(codecs.BOM_UTF8), precision, default_time_ns, 1, True)[0]


def parse_stream(
    chunks: Iterable[bytes], precision: str = "ns", default_time_ns: int | None = None
) -> Iterator[list[Series]]:
    """As `parse`, for text that is cut anywhere into chunks."""
    pending, line = b"", 1
    for chunk in chunks:
        pending += chunk
        if line == 1:
            pending = pending.removeprefix(codecs.BOM_UTF8)
        # A carriage return at the very end may be half of a line end.
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1
        series, used = _parse(pending[:end], precision, default_time_ns, line, False)
        line += _line_ends(pending, used)
        pending = pending[used:]
        if len(pending) > scanner.MAX_LINE_BYTES + 1:
            raise LineError(line, _CAUSES[scanner.LONG_LINE])
        yield series
    yield _parse(pending, precision, default_time_ns, line, True)[0]


def _parse(
    data: bytes, precision: str, default_time_ns: int | None, first_line: int, final: bool
) -> tuple[list[Series], int]:
    """The series and the bytes used: all, unless a string runs on into text that is still to come."""
    if precision not in PRECISIONS_NS:
        raise InputError(f"{precision[:20]!r} is not a precision. Use ns, us, ms or s.")
    text = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    most_values = int(np.count_nonzero(text == ord("=")))
    names = np.zeros((min(2 * most_values + 1, scanner.MAX_NAMES) + 1, 3), np.int64)
    slots = np.zeros(2 << len(names).bit_length(), np.int64)
    found, values = np.empty((most_values, 3), np.int64), np.empty(most_values)
    default_ns = scanner.NO_TIME if default_time_ns is None else int(default_time_ns)
    fault, count, line, part = scanner.scan(text, PRECISIONS_NS[precision], default_ns, slots, names, found, values)
    if fault == scanner.OPEN_STRING and not final:
        return _parse(data[:line], precision, default_time_ns, first_line, True)
    try:
        if fault:
            raise _FaultError(line, _CAUSES[fault].format(part=_quote(data, part)))
        _round_hard_cases(data, found, values[:count])
        return _series(data, names[1 : names[0, 0] + 1], found, values[:count]), len(data)
    except _FaultError as error:
        position, cause = error.args
        raise LineError(first_line + _line_ends(data, position), cause) from None


def _line_ends(data: bytes, end: int) -> int:
    feeds = data.count(b"\n", 0, end)
    return feeds + data.count(b"\r", 0, end) - data.count(b"\r\n", 0, end) if b"\r" in data else feeds


def _quote(data: bytes, position: int) -> str:
    part = _PART.match(data, position)
    return repr(part[0].decode(errors="replace") if part else "")


def _round_hard_cases(data: bytes, found: Ints, values: Floats) -> None:
    """The few numbers that lie almost midway between two floats, or are very large or very small."""
    for index in np.flatnonzero(np.isinf(values)):
        position = int(found[index, 2])
        number = _FLOAT.match(data, position)
        values[index] = float(number[0]) if number else math.inf
        if math.isinf(values[index]):
            raise _FaultError(position, f"the number at {_quote(data, position)} is too large. Check the sender")


def _series(data: bytes, names: Ints, found: Ints, values: Floats) -> list[Series]:
    heads: dict[int, tuple[str, Tags]] = {}
    # Spellings that differ in the order of tags or in escapes are one series.
    keys: dict[tuple[tuple[str, Tags], str], int] = {}
    series_of_name = [0] * (len(names) + 1)
    for row, (start, end, parent) in enumerate(names.tolist(), 1):
        name = data[start:end]
        try:
            if parent:
                field = _unescape(name.decode())
                series_of_name[row] = keys.setdefault((heads[parent], field), len(keys))
            else:
                heads[row] = (_cached_head if len(name) < _CACHED_NAME_BYTES else _head)(name)
        except UnicodeDecodeError:
            raise _FaultError(start, f"the name at {_quote(data, start)} is not UTF-8. Send it as UTF-8") from None
        except ValueError as error:
            raise _FaultError(start, f"{_quote(data, start)} {error}") from None
    bounds, time_ns, grouped = np.zeros(len(keys) + 2, np.int64), np.empty(len(values), np.int64), np.empty(len(values))
    scanner.group(found, values, np.array(series_of_name, np.int64), bounds, time_ns, grouped)
    edges = bounds.tolist()
    return [
        Series(*head, field, time_ns[start:end], grouped[start:end])
        for (head, field), start, end in zip(keys, edges, edges[1:], strict=False)
    ]


def _unescape(key: str) -> str:
    return _KEY_ESCAPE.sub(r"\1", key) if "\\" in key else key


def _head(raw: bytes) -> tuple[str, Tags]:
    """The measurement and tags of what stands before the fields."""
    text = raw.decode()
    measurement = _MEASUREMENT.match(text)
    if not measurement or not measurement[0]:
        raise ValueError("has no measurement. Start the line with a name")
    tags: dict[str, str] = {}
    at = measurement.end()
    while at < len(text):
        tag = _TAG.match(text, at)
        if not tag:
            raise ValueError("has a bad tag. Write key=value, neither empty, with a backslash before any other = sign")
        key = _unescape(tag[1])
        if key in tags:
            raise ValueError(f"has the tag {key[:60]!r} twice. Remove one")
        tags[key], at = _unescape(tag[2]), tag.end()
    return _MEASUREMENT_ESCAPE.sub(r"\1", measurement[0]), tuple(sorted(tags.items()))


_cached_head = lru_cache(maxsize=4096)(_head)
