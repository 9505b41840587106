"""A channel's samples as one clean series, whatever order, units and repetitions they were delivered in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import Floats, Ints
from spanwatch.core.errors import InputError
from spanwatch.ingest.formats.table import MISSING_MARKERS
from spanwatch.store.batches import SampleReader


@dataclass(frozen=True)
class Series:
    """Strictly rising times, and a reading in the channel's unit for each. Not yet screened."""

    time_ns: Ints
    values: Floats

    def between(self, start_ns: int, end_ns: int) -> "Series":
        rows = slice(*np.searchsorted(self.time_ns, [start_ns, end_ns]))
        return Series(self.time_ns[rows], self.values[rows])


def read_series(
    readers: Sequence[SampleReader], bridge: Bridge, channels: Sequence[str], start_ns: int, end_ns: int
) -> dict[str, Series]:
    """Reads each channel's series. For one time the later delivery wins; a missing value is no delivery."""
    parts: dict[str, list[Series]] = {channel: [] for channel in channels}
    for reader in readers:
        for batch in reader.read(channels, start_ns, end_ns):
            for channel, values in batch.values.items():
                present = without_missing(batch.time_ns, values)
                factor, offset = conversion(bridge, channel, batch.units.get(channel), "stored samples")
                converted = present.values if (factor, offset) == (1, 0) else present.values * factor + offset
                parts[channel].append(Series(present.time_ns, converted))
    # Channels that were delivered together share their arrays of times, which are then put in order only once.
    clocks = {tuple(id(part.time_ns) for part in own): own for own in parts.values()}
    orders = {clock: _order(own) for clock, own in clocks.items()}
    return {name: _merged(own, *orders[tuple(id(part.time_ns) for part in own)]) for name, own in parts.items()}


def merge(parts: Sequence[Series]) -> Series:
    return _merged(parts, *_order(parts))


def _order(parts: Sequence[Series]) -> tuple[Ints, Ints | slice]:
    """The distinct times in order, and the last row that each has in the joined parts."""
    time_ns = np.concatenate([np.empty(0, np.int64), *(part.time_ns for part in parts)])
    if (time_ns[1:] > time_ns[:-1]).all():
        return time_ns, slice(None)
    order = np.argsort(time_ns, kind="stable")
    latest = order[np.append(np.diff(time_ns[order]) != 0, True)]
    return time_ns[latest], latest


def _merged(parts: Sequence[Series], time_ns: Ints, rows: Ints | slice) -> Series:
    return Series(time_ns, np.concatenate([np.empty(0), *(part.values for part in parts)])[rows])


def conversion(bridge: Bridge, channel: str, stated_unit: str | None, where: str) -> tuple[float, float]:
    """Factor and offset from a stated unit to the channel's."""
    settings = bridge.channels[channel]
    if (found := settings.conversion_from(stated_unit)) is None:
        raise InputError(
            f"{where}: {stated_unit!r} cannot be converted to {settings.unit}, the unit of channel {channel}. Check "
            f"channels.{channel}.column in bridges/{bridge.id}.toml; for a raw signal, give the channel a scale."
        )
    return found


def without_missing(time_ns: Ints, values: Floats) -> Series:
    if not len(values) or (values.min() > max(MISSING_MARKERS) and values.max() < np.inf):
        return Series(time_ns, values)
    present = np.isfinite(values) & ~np.isin(values, MISSING_MARKERS)
    return Series(time_ns[present], values[present])
