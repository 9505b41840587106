"""A bridge's results as line protocol."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spanwatch.core.arrays import DAY_NS, Records
from spanwatch.results.alerts import Alert, AlertEvent
from spanwatch.results.assessment import Assessment
from spanwatch.results.base import STATUS_ORDER
from spanwatch.results.ranking import shortest_life_years


def assessment_lines(assessment: Assessment) -> Iterator[str]:
    """Gives status, verdicts, damage and firing alerts, at the assessment's time. Unknown figures are left out."""
    bridge, time_ns = {"bridge": assessment.bridge}, assessment.as_of
    state = {"level": STATUS_ORDER.index(assessment.status), "simulated": int(assessment.simulated)}
    yield _line(
        "spanwatch_status", bridge, state | {"remaining_years": _real(shortest_life_years(assessment))}, time_ns
    )
    for subject, verdict in assessment.verdicts().items():
        judged = {"level": STATUS_ORDER.index(verdict.status), "remaining_years": _real(verdict.remaining_years)}
        yield _line("spanwatch_verdict", bridge | {"part": subject}, judged, time_ns)
    for subject, detail in assessment.fatigue_details().items():
        fields = detail.damage.model_dump() | {"remaining_years": detail.verdict.remaining_years}
        fields |= detail.model_dump(include={"coverage", "peak_range_mpa", "largest_range_mpa"})
        fields = {key: int(value) if isinstance(value, bool) else _real(value) for key, value in fields.items()}
        yield _line("spanwatch_damage", bridge | {"detail": subject}, fields, time_ns)
    for alert in assessment.alerts:
        if alert.state == "firing":
            yield alert_line(assessment.bridge, alert, time_ns)


def alert_line(bridge_id: str, alert: Alert | AlertEvent, time_ns: int) -> str:
    level = STATUS_ORDER.index(alert.severity) if alert.severity and alert.state == "firing" else 0
    fields = {"level": level, "value": _real(alert.value), "limit": _real(alert.limit)}
    return _line("spanwatch_alert", {"bridge": bridge_id, "rule": alert.rule or ""}, fields, time_ns)


def gradient_lines(bridge_id: str, section: str, rows: Records) -> Iterator[str]:
    for start_ns, uniform_c, delta_t_k in rows[["start_ns", "uniform_c", "delta_t_k"]].tolist():
        fields = {"uniform_c": uniform_c, "delta_t_k": delta_t_k}
        yield _line("spanwatch_gradient", {"bridge": bridge_id, "section": section}, fields, start_ns)


def unwritten_days(rows: Records, written: Mapping[str, list[int]]) -> Iterator[tuple[str, list[int], Records]]:
    """For each UTC day that has changed: its key, its new entry in `written`, and the rows to send."""
    days, firsts = np.unique(rows["start_ns"] // DAY_NS, return_index=True)
    for day, own in zip(map(str, days.tolist()), np.split(rows, firsts[1:]), strict=False):
        count, checksum = written.get(day, (0, 0))
        if len(fresh := own[count:] if zlib.crc32(own[:count].tobytes()) == checksum else own):
            yield day, [len(own), zlib.crc32(own.tobytes())], fresh


def _real(value: float | None) -> float | None:
    """Makes a number a float, as a field keeps the type that it first had."""
    return None if value is None else float(value)


def _line(measurement: str, tags: dict[str, str], fields: Mapping[str, Any], time_ns: int) -> str:
    """Formats one line. The client escapes names, and leaves out fields that are None or not finite."""
    from influxdb_client import Point

    point = Point.from_dict({"measurement": measurement, "tags": tags, "fields": fields, "time": time_ns})
    return str(point.to_line_protocol())
