"""Runs all three detectors on one channel, in pieces that can be cached so that a long history costs little."""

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

# Gives a piece's findings from its name, a hash of its inputs, and a function that computes them on a cache miss.
Cache = Callable[[str, str, Callable[[], Findings]], Findings]

_BLOCK_NS = 128 * DAY_NS
# The data before and after a block that its steps depend on: a time or a number of windows, whichever is longer.
_LEAD_IN = 60 * DAY_NS, 4000
_LEAD_OUT = 6 * DAY_NS, 800


def watch(
    record: Record, limits: Limits, cached: Cache = lambda name, key, compute: compute()
) -> dict[EventKind, Findings]:
    """Each detector's findings on a record, which must not be empty. Only steps are sought in its last UTC day."""
    steps = _steps(record, limits, cached)
    past = record.before(int(record.time_ns[-1]) // DAY_NS * DAY_NS)
    if not len(past.time_ns):
        past = record  # too short to be judged, but enough to tell which detectors are available
    key, offsets = _key(past, limits), tuple(each for each in steps.offsets if each[0] <= past.time_ns[-1])

    def drift() -> Findings:
        return find_drift(hourly(past.time_ns, past.level, past.temperatures_c), offsets, limits)

    return {
        "step": steps,
        "drift": cached("drift", f"{key} {offsets}", drift),
        "range_growth": cached("range_growth", key, lambda: find_range_growth(traffic_movements(past), limits)),
    }


def _steps(record: Record, limits: Limits, cached: Cache) -> Findings:
    time_ns = record.time_ns
    events: list[Event] = []
    offsets: list[tuple[int, float]] = []
    for block in range(int(time_ns[0]) // _BLOCK_NS, int(time_ns[-1]) // _BLOCK_NS + 1):
        start_ns, end_ns = block * _BLOCK_NS, (block + 1) * _BLOCK_NS
        early, first, stop, late = np.searchsorted(
            time_ns, [start_ns - _LEAD_IN[0], start_ns, end_ns, end_ns + _LEAD_OUT[0]]
        )
        if first == stop:
            continue
        rows = slice(max(min(early, first - _LEAD_IN[1]), 0), max(late, stop + _LEAD_OUT[1]))
        piece = replace(record, samples=None, gradient_k=None)[rows]
        found = cached(f"steps/{block}", _key(piece, limits), partial(find_steps, piece, limits))
        events += [event for event in found.events if start_ns <= event.time_ns < end_ns]
        offsets += [offset for offset in found.offsets if start_ns <= offset[0] < end_ns]
    return replace(found, events=tuple(events), offsets=tuple(offsets))


def _key(record: Record, limits: Limits) -> str:
    digest = hashlib.sha256(repr(limits).encode())
    for column in vars(record).values():
        digest.update(b"-" if column is None else np.ascontiguousarray(column).ravel().data)
    return digest.hexdigest()
