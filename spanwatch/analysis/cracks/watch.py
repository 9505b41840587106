"""All three detectors on one channel, in pieces that a caller can keep, so that a long history costs little."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spanwatch.analysis.cracks.drift import find_drift
from spanwatch.analysis.cracks.ranges import find_range_growth, traffic_movements
from spanwatch.analysis.cracks.record import Event, EventKind, Findings, Limits, Record
from spanwatch.analysis.cracks.steps import find_steps
from spanwatch.analysis.cracks.thermal import hourly
from spanwatch.core.arrays import DAY_NS

# Takes a piece's name, a key that covers all that it depends on, and the means to compute it.
Memory = Callable[[str, str, Callable[[], Findings]], Findings]

_SEASON_NS = 128 * DAY_NS
# What a season's steps depend on before and after it: so much time or so many windows, whichever reaches further.
_LEAD_IN = 60 * DAY_NS, 4000
_LEAD_OUT = 6 * DAY_NS, 800


def watch(
    record: Record, limits: Limits, remember: Memory = lambda name, key, compute: compute()
) -> dict[EventKind, Findings]:
    """The record must not be empty."""
    steps = _steps(record, limits, remember)
    past = record.before(int(record.time_ns[-1]) // DAY_NS * DAY_NS)
    if not len(past.time_ns):
        past = record  # too short to be judged, but enough to tell what the channel offers
    key, offsets = _key(past, limits), tuple(each for each in steps.offsets if each[0] <= past.time_ns[-1])

    def drift() -> Findings:
        return find_drift(hourly(past.time_ns, past.level, past.temperatures_c), offsets, limits)

    return {
        "step": steps,
        "drift": remember("drift", f"{key} {offsets}", drift),
        "range_growth": remember("range_growth", key, lambda: find_range_growth(traffic_movements(past), limits)),
    }


def _steps(record: Record, limits: Limits, remember: Memory) -> Findings:
    time_ns = record.time_ns
    events: list[Event] = []
    offsets: list[tuple[int, float]] = []
    for season in range(int(time_ns[0]) // _SEASON_NS, int(time_ns[-1]) // _SEASON_NS + 1):
        start_ns, end_ns = season * _SEASON_NS, (season + 1) * _SEASON_NS
        early, first, stop, late = np.searchsorted(
            time_ns, [start_ns - _LEAD_IN[0], start_ns, end_ns, end_ns + _LEAD_OUT[0]]
        )
        if first == stop:
            continue
        rows = slice(max(min(early, first - _LEAD_IN[1]), 0), max(late, stop + _LEAD_OUT[1]))
        piece = replace(record, samples=None, gradient_k=None)[rows]
        found = remember(f"steps/{season}", _key(piece, limits), partial(find_steps, piece, limits))
        events += [event for event in found.events if start_ns <= event.time_ns < end_ns]
        offsets += [offset for offset in found.offsets if start_ns <= offset[0] < end_ns]
    return replace(found, events=tuple(events), offsets=tuple(offsets))


def _key(record: Record, limits: Limits) -> str:
    digest = hashlib.sha256(repr(limits).encode())
    for column in vars(record).values():
        digest.update(b"-" if column is None else np.ascontiguousarray(column).ravel().data)
    return digest.hexdigest()
