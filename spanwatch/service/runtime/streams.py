"""From line-protocol series to batches of a bridge's channels."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import SECOND_NS, Floats, Ints
from spanwatch.core.errors import InputError
from spanwatch.core.parsing.headings import split_heading
from spanwatch.core.times import iso
from spanwatch.ingest.clock import EARLIEST_NS
from spanwatch.ingest.formats.influx_series import SeriesKey, full_name, series_unit, short_name
from spanwatch.ingest.line_protocol.parser import Series
from spanwatch.pipeline import series as samples
from spanwatch.pipeline.delivery import match_channels
from spanwatch.pipeline.memo import per_bridge
from spanwatch.store.batches import Batch


@dataclass(frozen=True)
class RoutedSeries:
    batches: list[Batch]  # each in order of time
    sensors: dict[str, str]  # by channel, the short name of what fed it
    unknown: dict[str, int]  # by field, the number of values that no channel takes


@dataclass(frozen=True)
class _Routes:
    """All that depends only on the names of a request's series, which seldom change."""

    by_channel: dict[str, list[int]]
    by_unit: list[tuple[str, int, str | None, list[int]]]  # channel, the unit's number within it, the unit, series
    sensors: dict[str, str]
    names: list[str]  # of each series
    unknown: list[int]


def route_series(bridge: Bridge, series: Sequence[Series]) -> RoutedSeries:
    routes = _routes(bridge, tuple(each[:3] for each in series))
    for channel, indices in routes.by_channel.items():
        if len(indices) > 1:
            _check_one_sensor(bridge, channel, [series[index] for index in indices])
    has_text = bool(series) and np.isnan(np.concatenate([each.values for each in series])).any()
    batches: dict[tuple[bytes, int], Batch] = {}
    for channel, number, unit, indices in routes.by_unit:
        time_ns, values = series[indices[0]][3:]
        # Times that a batch already has are in order.
        if has_text or len(indices) > 1 or (batch := batches.get((time_ns.tobytes(), number))) is None:
            time_ns, values = _in_order([series[index] for index in indices])
            batch = batches.setdefault((time_ns.tobytes(), number), Batch(time_ns, {}, {}))
        batch.values[channel], batch.units[channel] = values, unit
    unknown: Counter[str] = Counter()
    for index in routes.unknown:
        unknown[routes.names[index]] += len(series[index].values)
    for index in {index for indices in routes.by_channel.values() for index in indices} if has_text else ():
        if texts := int(np.isnan(series[index].values).sum()):
            unknown[f"{routes.names[index]} (as text)"] += texts
    return RoutedSeries([batch for batch in batches.values() if len(batch.time_ns)], routes.sensors, unknown)


@per_bridge
def _routes(bridge: Bridge, keys: tuple[SeriesKey, ...]) -> _Routes:
    by_channel, names, by_unit = _match(bridge, keys), [short_name(key) for key in keys], []
    for channel, indices in by_channel.items():
        units: dict[str | None, list[int]] = defaultdict(list)
        for index in indices:
            units[series_unit(keys[index])].append(index)
        for number, (unit, own) in enumerate(units.items()):
            samples.conversion(bridge, channel, unit, f"field {keys[own[0]][2]!r}")
            by_unit.append((channel, number, unit, own))
    taken = {index for indices in by_channel.values() for index in indices}
    sensors = {channel: names[indices[0]] for channel, indices in by_channel.items()}
    return _Routes(by_channel, by_unit, sensors, names, [index for index in range(len(keys)) if index not in taken])


def check_stamps(batches: Sequence[Batch], now_ns: int, max_future_ns: int) -> None:
    for batch in batches:
        first_ns, last_ns, channel = int(batch.time_ns[0]), int(batch.time_ns[-1]), next(iter(batch.values))
        if last_ns > now_ns + max_future_ns:
            raise InputError(
                f"Channel {channel} has a time stamp in the future, {iso(last_ns)}; the limit is "
                f"{max_future_ns / SECOND_NS:g} s ahead of {iso(now_ns - now_ns % SECOND_NS)}. "
                "Check the sender's clock, its time zone and the precision."
            )
        if first_ns < EARLIEST_NS:
            raise InputError(
                f"Channel {channel} has a time stamp before 1991, {iso(first_ns)}. "
                "Check the precision (s, ms, us or ns) and the sender's clock."
            )


def _match(bridge: Bridge, keys: Sequence[SeriesKey]) -> dict[str, list[int]]:
    """By channel, the indices of its series: by field or short name, or by the one name that singles a sensor out."""
    by_full, by_short, by_field = (defaultdict[str, list[int]](list) for _ in range(3))
    for index, key in enumerate(keys):
        by_full[full_name(key)].append(index)
        by_short[short_name(key)].append(index)
        by_field[key[2]].append(index)
    columns = {channel: settings.column or channel for channel, settings in bridge.channels.items()}
    matched: dict[str, list[int]] = {}
    for names in (by_field,) if by_field == by_short else (by_field, by_short):
        for channel, name in match_channels(bridge, list(names)).items():
            matched[channel] = sorted({*matched.get(channel, ()), *names[name]})
    for channel, column in columns.items():
        if column not in by_field and (named := by_full.get(column) or by_short.get(column)):
            matched[channel] = named
        elif _names_a_sensor(column) and column not in by_field:
            matched.pop(channel, None)
    return matched


def _names_a_sensor(column: str) -> bool:
    """Whether the column singles out a sensor. It must then not fall back on its field, which others have too."""
    bare, unit = split_heading(column)
    return "@" in column or (column.endswith(")") and unit is None and bare != column)


def _check_one_sensor(bridge: Bridge, channel: str, parts: Sequence[Series]) -> None:
    """Refuses series of different sensors for one channel, which would give cycles that never happened."""
    own = [samples.Series(*_in_order([each])) for each in parts]
    differ = not np.array_equal(samples.merge(own).values, samples.merge(own[::-1]).values)
    if differ or len({short_name(each[:3]) for each in parts}) > 1:
        one, other = (full_name(each[:3]) for each in parts[:2])
        raise InputError(
            f"Different sensors, such as {one!r} and {other!r}, fit channel {channel}. Give each a field of its own, "
            f"or set channels.{channel}.column in bridges/{bridge.id}.toml to the full name of one."
        )


def _in_order(parts: Sequence[Series]) -> tuple[Ints, Floats]:
    """Merges series in order of time. Drops text values, and of lines with one time keeps the last."""
    numbers = []
    for each in parts:
        is_text = np.isnan(each.values)
        rows = ~is_text if is_text.any() else slice(None)
        numbers.append(samples.Series(each.time_ns[rows], each.values[rows]))
    merged = samples.merge(numbers)
    return merged.time_ns, merged.values
