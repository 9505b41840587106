"""Which bridge to reduce and assess next.

Each turn costs about the same however little data is new, so a bridge that streams waits in proportion to its cost
and to the number of others that stream. Their turns are spread out, since pushes share the interpreter with them and
the database needs moments without a reader. What is urgent does not wait, and has a worker kept free for it.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import IntEnum

WORKERS = 3
_CORE_SHARE = 0.4  # of one core, for all turns that new data asks for
_BUSY_SHARE = 0.7  # of the time, for all turns of streaming bridges, scheduled or not
_LONGEST_GAP_S = 2.0
_YIELDING = 5  # times the gap, while pushes queue up
_SHORTEST_REST_S = 1.0
_LONGEST_URGENT_REST_S = 1.0
_ACTIVE_FOR_S = 60.0
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 300.0


class Need(IntEnum):
    NEW_DATA = 1
    SCHEDULED = 2
    URGENT = 3
    RETRY = 4


@dataclass
class _Place:
    wanted: dict[Need, float] = field(default_factory=dict)  # since when
    running: Need | None = None
    started_s: float = 0.0
    ended_s: float = float("-inf")
    data_s: float = float("-inf")
    turns: int = 0
    retry_s: float = 0.0
    # The lesser counts: one turn may have compiled code or reduced a backfill.
    costs_s: deque[float] = field(default_factory=lambda: deque([0.0], maxlen=2))


class Pacer:
    """A queue of bridges in which each stands at most once. Times are monotonic."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._changed = threading.Condition()
        self._places: dict[str, _Place] = {}
        self._closed = False
        self._spread_from_s, self._gap_s, self._pressed_until_s = float("-inf"), 0.0, float("-inf")

    def want(self, bridge_ids: Collection[str], need: Need) -> None:
        with self._changed:
            for bridge_id in bridge_ids:
                place = self._places.setdefault(bridge_id, _Place())
                if need is Need.NEW_DATA:
                    place.data_s = self._clock()
                if need not in place.wanted:
                    place.wanted[need] = self._clock()
                    self._changed.notify_all()

    def yield_to_pushes(self) -> None:
        """Holds back ordinary turns for a moment, though never for good: a sample that waits can raise no alarm."""
        self._pressed_until_s = self._clock() + 1

    def take(self, *, wait: bool = True) -> str | None:
        """The bridge whose turn it is; call `done` afterwards. None once closed."""
        with self._changed:
            while not self._closed:
                now_s, offers = self._clock(), self._offers()
                if due := [(each[3] is not Need.URGENT, *each[1:]) for each in offers if each[0] <= now_s]:
                    *_, bridge_id, need = min(due)
                    place = self._places[bridge_id]
                    place.wanted, place.running, place.started_s = {}, need, now_s
                    if need is not Need.URGENT and self._is_active(place):
                        self._spread_from_s, self._gap_s = now_s, min(min(place.costs_s) / _BUSY_SHARE, _LONGEST_GAP_S)
                    return bridge_id
                if not wait:
                    break
                self._changed.wait(min(offers)[0] - now_s if offers else None)
        return None

    def done(self, bridge_id: str, *, has_failed: bool = False) -> None:
        """A turn that failed may have had an alarm to raise, so the next does not wait for new data or the schedule."""
        with self._changed:
            place = self._places[bridge_id]
            place.running, place.ended_s, place.turns = None, self._clock(), place.turns + 1
            place.costs_s.append(place.ended_s - place.started_s)
            place.retry_s = min(max(_FIRST_RETRY_S, 2 * place.retry_s), _LAST_RETRY_S) if has_failed else 0.0
            if has_failed:
                place.wanted[Need.RETRY] = place.ended_s
            self._changed.notify_all()

    def has_failed(self, bridge_id: str) -> bool:
        """Whether the turn before the one that was taken failed."""
        return self._places[bridge_id].retry_s > 0

    def catch_up(self, bridge_id: str, timeout_s: float) -> None:
        """Waits for the turn that takes in all that is known now, unless its pace or a backfill puts it far off."""
        with self._changed:
            place = self._places.setdefault(bridge_id, _Place())
            if place.running and self._clock() - place.started_s > timeout_s:
                return
            soon_s = self._clock() + timeout_s / 2
            is_coming = any(self._due_s(place, need, self._active()) < soon_s for need in place.wanted)
            turns = place.turns + bool(place.running) + is_coming
            self._changed.wait_for(lambda: self._closed or place.turns >= turns, timeout_s)

    def waiting_s(self) -> dict[str, float]:
        """By bridge: how long it has waited for a turn, or the present one has taken."""
        with self._changed:
            now_s = self._clock()
            return {
                bridge_id: now_s - min([now_s, *place.wanted.values(), *[place.started_s] * bool(place.running)])
                for bridge_id, place in self._places.items()
            }

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _offers(self) -> list[tuple[float, float, str, Need]]:
        """When each may begin, and when it was due."""
        ordinary = sum(place.running not in (None, Need.URGENT) for place in self._places.values())
        active, offers = self._active(), list[tuple[float, float, str, Need]]()
        gap_until_s = self._spread_from_s + self._gap_s
        gap_until_s = max(gap_until_s, min(self._pressed_until_s, self._spread_from_s + _YIELDING * self._gap_s))
        for bridge_id, place in self._places.items():
            for need in () if place.running else place.wanted:
                due_s = self._due_s(place, need, active)
                if need is Need.URGENT:
                    offers.append((due_s, due_s, bridge_id, need))
                elif ordinary < WORKERS - 1:
                    is_spread = active > 1 and self._is_active(place)
                    offers.append((max(due_s, gap_until_s) if is_spread else due_s, due_s, bridge_id, need))
        return offers

    def _active(self) -> int:
        return max(1, sum(map(self._is_active, self._places.values())))

    def _is_active(self, place: _Place) -> bool:
        return place.data_s > self._clock() - _ACTIVE_FOR_S

    def _due_s(self, place: _Place, need: Need, active: int) -> float:
        cost_s = min(place.costs_s)
        rest_s = {
            Need.NEW_DATA: max(_SHORTEST_REST_S, cost_s * (active / _CORE_SHARE - 1)),
            Need.SCHEDULED: 0.0,
            Need.RETRY: place.retry_s,
            Need.URGENT: min(cost_s, _LONGEST_URGENT_REST_S),
        }[need]
        return max(place.wanted[need], place.ended_s + rest_s)
