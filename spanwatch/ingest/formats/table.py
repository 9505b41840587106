"""What every file format is read into."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spanwatch.config.files import FileSettings, how_to_set
from spanwatch.core.arrays import Floats, Ints
from spanwatch.core.errors import InputError

# Loggers write these in place of a reading, and they survive export to other formats.
MISSING_MARKERS = (-7999.0, -9999.0, -1000000.0, -2147483648.0)


class NoTimeError(InputError):
    """Times were asked of a file that has none, or that counts them from a start it does not state."""


@dataclass(frozen=True)
class Column:
    """A column of readings. `name` is as the file has it, `unit` as the file states it, if it does."""

    name: str
    unit: str | None = None


@dataclass(frozen=True)
class Block:
    """Consecutive rows in file order, a few million values at most.

    Missing values are NaN. A block may hold only some of the columns asked for, as where they have separate clocks.
    `time_ns` is None if times were not asked for.
    """

    time_ns: Ints | None
    values: dict[str, Floats]


@dataclass(frozen=True)
class Table:
    """An open file. `read(names, with_time)` streams the named columns, and can be called again.

    With `with_time`, a file whose times are absent or ambiguous raises `InputError`. `warnings` grows while reading.
    `name` is what messages call it: the file, with the member or sheet where there is one.
    """

    format: str
    columns: tuple[Column, ...]
    read: Callable[[Sequence[str], bool], Iterator[Block]]
    warnings: list[str] = field(default_factory=list)
    name: str = ""


def warn_once(warnings: list[str], message: str) -> None:
    """Adds a warning, unless an earlier pass over the file gave it."""
    if message not in warnings:
        warnings.append(message)


def given_start(settings: FileSettings, subject: str) -> int:
    """The start that the user gave for a record that states none. `subject` names the record in the error."""
    if settings.start is None:
        raise NoTimeError(f"{subject} states no start. To give one, {how_to_set('start', '2025-06-30T14:00:00')}.")
    return settings.start


def readings(numbers: NDArray[Any]) -> Floats:
    """The numbers as floats, with NaN for markers of missing values and for infinity. The input is left as it is."""
    with np.errstate(invalid="ignore"):  # signalling NaNs
        values = np.ascontiguousarray(numbers, dtype=np.float64)
        # One look at the extremes spares nearly every column the search for markers.
        if not len(values) or _is_within_markers(values):
            return values if values.flags.writeable else values.copy()
        return np.where(np.isinf(values) | np.isin(values, MISSING_MARKERS), np.nan, values)


def _is_within_markers(values: Floats) -> bool:
    low, high = values.min(), values.max()
    if np.isnan(low):  # the slower way passes over NaN
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return bool(low > max(MISSING_MARKERS) and high < np.inf)


def unique_names(names: Sequence[str]) -> list[str]:
    """A name of its own for every column: `column 3` if it has none, `S1 #1` and `S1 #2` if it is shared."""
    filled = [name or f"column {index + 1}" for index, name in enumerate(names)]
    counts, seen, unique = Counter(filled), Counter[str](), []
    for name in filled:
        seen[name] += 1
        while counts[name] > 1 and f"{name} #{seen[name]}" in counts:
            seen[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} #{seen[name]}")
    return unique
