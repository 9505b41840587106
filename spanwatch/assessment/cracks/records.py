"""Feeds the crack detectors from a bridge's summaries, and keeps their findings in the cache."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from spanwatch.analysis.cracks.drift import compensated_level
from spanwatch.analysis.cracks.record import Event, EventKind, Findings, Limits, Record
from spanwatch.analysis.cracks.thermal import hourly
from spanwatch.analysis.cracks.watch import watch
from spanwatch.analysis.sensors.alignment import medians_at, middle_ns
from spanwatch.assessment.context import Context
from spanwatch.assessment.history import NEIGHBOUR_NS
from spanwatch.config.bridge import Bridge
from spanwatch.core.arrays import HOUR_NS, WINDOW_NS, Floats, Ints, Records, Span
from spanwatch.core.text import Text
from spanwatch.core.times import to_datetime

_REZEROING_NS = 2 * HOUR_NS  # how far the work may lie from the time declared
_DRIFT_IN_STEPS = 2  # the default `min_drift`, as a multiple of `min_step`
_BYTES = np.dtype([("byte", "u1")])
_DIRECTIONS = {"up": 1, "down": -1, "either": 0}


@dataclass(frozen=True)
class CrackWidth:
    """Hourly values in the channel's unit, for charts. NaN where there is none."""

    time_ns: Ints
    measured: Floats
    compensated: Floats  # zero on the first day; all NaN without thermometers


def compensated_width(context: Context, channel: str) -> CrackWidth:
    """Returns a watched channel's traffic-free level, as measured and compensated for temperature."""
    record = crack_record(context, channel)
    if not len(record.time_ns):
        return CrackWidth(record.time_ns, record.level, record.level)
    hours = hourly(record.time_ns, record.level, record.temperatures_c)
    offsets = crack_findings(context, channel, record)["step"].offsets
    return CrackWidth(hours.time_ns, hours.level, compensated_level(hours, offsets))


def crack_record(context: Context, channel: str) -> Record:
    bridge, settings = context.bridge, context.bridge.cracks[channel]
    section = _section_of(bridge, channel)
    thermometers = list(settings.temperatures or (bridge.sections[section].thermometers_m if section else ()))
    units = [bridge.channels[thermometer].known_unit for thermometer in thermometers]
    columns = [("time_ns", "i8"), ("level", "f8"), ("movement", "f8"), ("samples", "i8")]
    dtype = np.dtype([*columns, *((f"t{index}", "f8") for index in range(len(units)))])

    def compute(span: Span) -> list[Records]:
        windows = context.history.windows(channel, span)
        windows = windows[windows["samples"] > 0]
        # Of a window that a re-zeroing splits, the later part.
        windows = windows[np.diff(windows["start_ns"] // WINDOW_NS, append=np.iinfo(np.int32).max) > 0]
        wide = span[0] - NEIGHBOUR_NS, span[1] + NEIGHBOUR_NS
        readings = [
            medians_at(context.history.windows(thermometer, wide), middle_ns(windows)) * unit.size + unit.zero
            for thermometer, unit in zip(thermometers, units, strict=True)
        ]
        own = [windows["start_ns"] // WINDOW_NS * WINDOW_NS, windows["median"], windows["max"] - windows["min"]]
        return [np.rec.fromarrays([*own, windows["samples"], *readings], dtype)]

    (rows,) = context.history.derive(
        f"cracks/{channel}/record", repr(units), [dtype], compute, channels=[channel], neighbours=thermometers
    )
    time_ns, level, movement, samples = (np.ascontiguousarray(rows[name]) for name, _ in columns)
    temperatures_c = np.array([rows[f"t{index}"] for index in range(len(units))]).reshape(len(units), len(rows)).T
    gradients = context.gradients(section)
    gradient_k = gradients.delta_t_at(time_ns) if len(gradients.rows) else None
    return Record(time_ns, level, np.ascontiguousarray(temperatures_c), movement, samples, gradient_k)


def crack_findings(context: Context, channel: str, record: Record) -> dict[EventKind, Findings]:
    settings = context.bridge.cracks[channel]
    limits = Limits(
        settings.min_step,
        settings.min_drift or _DRIFT_IN_STEPS * settings.min_step,
        settings.min_range_growth,
        _DIRECTIONS[settings.opens],
        tuple(_rezeroing(time_ns, context.bridge.timezone) for time_ns in context.bridge.breaks_ns(channel)),
    )
    return watch(record, limits, partial(_remember, context, channel))


def _section_of(bridge: Bridge, channel: str) -> str | None:
    settings = bridge.cracks[channel]
    named = set(settings.temperatures)
    holding = (name for name, section in bridge.sections.items() if named and named <= set(section.thermometers_m))
    return settings.section or next(holding, None)


def _rezeroing(time_ns: int, timezone: str) -> tuple[int, int]:
    """Returns the span that a re-zeroing covers. Midnight is read as a date without a time, and covers that day."""
    local = to_datetime(time_ns).astimezone(ZoneInfo(timezone))
    return time_ns - _REZEROING_NS, time_ns + (_REZEROING_NS if local.hour or local.minute else 24 * HOUR_NS)


def _remember(context: Context, channel: str, name: str, key: str, compute: Callable[[], Findings]) -> Findings:
    def encoded(_: Span) -> list[Records]:
        findings = compute()
        document = asdict(findings) | {"reason": findings.reason and [findings.reason, findings.reason.de]}
        return [np.frombuffer(json.dumps(document).encode(), _BYTES)]

    # The key covers the data, so one nominal period is enough.
    (stored,) = context.history.derive(f"cracks/{channel}/{name}", key, [_BYTES], encoded, span=(0, 1))
    document = json.loads(stored.tobytes())
    document["reason"] = document["reason"] and Text(*document["reason"])
    document["events"] = tuple(Event(**event) for event in document["events"])
    document["offsets"] = tuple(map(tuple, document["offsets"]))
    return Findings(**document)
