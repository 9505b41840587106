"""The step detector: which jumps are unusual for the channel, and which of those stay.

Each jump is judged on the readings up to a day after it and on no others, so a replay gives what live operation gave.
"""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from spanwatch.analysis.cracks.confirmation import Doubt, clear_size, is_settled, size_needed
from spanwatch.analysis.cracks.fitting import quantile, spread
from spanwatch.analysis.cracks.gaps import SIDE, jump_across
from spanwatch.analysis.cracks.jumps import GAP_STRETCH, NOTICED, REACH, Jump, JumpFinder
from spanwatch.analysis.cracks.lasting import Lasting, day_to_day_scatter, lasting_change
from spanwatch.analysis.cracks.loads import cancelling, pair_up, surely_undoes, undoes
from spanwatch.analysis.cracks.record import Event, Findings, Limits, Record
from spanwatch.analysis.cracks.thermal import Hours, hourly
from spanwatch.analysis.cracks.timeline import LEARNING_DAYS, LEARNING_READINGS, MEMORY_DAYS, Timeline, timeline_of
from spanwatch.core.arrays import DAY_NS, HOUR_NS
from spanwatch.core.text import Text

CONFIRMATION_NS = DAY_NS
_LONGEST_STAY_NS = 4 * DAY_NS  # of a load left over a long weekend
_MIN_STEP_SHARE = 0.7  # so that a step of just `min_step` is not lost to the error of its estimate
_HABIT_FACTOR = 2.0  # a step is twice the jump that the channel makes anyway, every other day
_HABIT_RANK = 4
_SUDDEN_K, _SUDDEN_DEVIATIONS = 0.5, 10.0  # of a thermometer, from one reading to the next
_BRIEF_NS = 6 * HOUR_NS
_SETTLING_NS = 12 * HOUR_NS  # after a long gap, until the level can be compared again

_LEARNING = Text(
    "It needs data on {days} days, and {readings} readings ten minutes or more apart.",
    "Benötigt werden Daten an {days} Tagen und {readings} Messwerte im Abstand von mindestens zehn Minuten.",
    days=LEARNING_DAYS,
    readings=LEARNING_READINGS,
)


def find_steps(record: Record, limits: Limits) -> Findings:
    timeline = timeline_of(record.time_ns)
    if timeline is None:
        return Findings("learning", _LEARNING)
    return _Search(record[timeline.rows], timeline, limits).run()


class _Search:
    def __init__(self, record: Record, timeline: Timeline, limits: Limits) -> None:
        self.record, self.timeline, self.limits = record, timeline, limits
        self.time_ns = timeline.time_ns
        self.observed_ns = np.cumsum(timeline.stretch.clip(max=GAP_STRETCH) * timeline.spacing_ns)
        self.finder = JumpFinder(timeline, record.level, record.temperatures_c, limits.min_step / 20)
        self.gaps = self._gap_jumps()
        self.jumps = self._with_gaps(self.finder.all_jumps, 0, len(self.time_ns))
        self.partners = pair_up(self.jumps, self.time_ns)
        self.unpaired = [jump for jump in self.jumps if jump not in self.partners and not jump.across_gap]
        self.unpaired_ns = [int(self.time_ns[jump.first]) for jump in self.unpaired]
        self.resets = self._resets()
        self.raised: dict[Jump, Event] = {}

    def run(self) -> Findings:
        for jump in self.jumps:
            if jump.first >= self.timeline.learnt and not self._is_brief(jump) and (event := self._judge(jump)):
                self.raised[jump] = event
        events = tuple(event for event in self.raised.values() if event.size * self.limits.direction >= 0)
        return Findings("watching", None, events, self._detectable(), offsets=tuple(self._offsets()))

    def _is_brief(self, jump: Jump) -> bool:
        """An edge of a stay so short that it needs no closer look."""
        other = self.partners.get(jump, jump)
        return surely_undoes(jump, other) and bool(
            abs(self.time_ns[other.first] - self.time_ns[jump.first]) < _BRIEF_NS
        )

    def _gap_jumps(self) -> dict[int, Jump | None]:
        level = self.finder.calm_level
        return {
            after: jump_across(self.timeline, level, self.record.temperatures_c, after)
            for after in np.flatnonzero(self.finder.gaps).tolist()
        }

    def _with_gaps(self, jumps: list[Jump], start: int, stop: int) -> list[Jump]:
        across = [jump for jump in self.gaps.values() if jump and start <= jump.first < stop - SIDE]
        jumps = jumps + [jump for jump in across if abs(jump.size) > 2 * jump.scatter]
        return sorted((jump for jump in jumps if not self._declared(jump.first, jump.last)), key=lambda j: j.first)

    def _declared(self, first: int, last: int) -> bool:
        return any(a <= self.time_ns[last] and self.time_ns[first - 1] <= b for a, b in self.limits.rezeroed_ns)

    def _resets(self) -> list[tuple[int, float]]:
        """What each declared re-zeroing did to the level."""
        if not self.limits.rezeroed_ns:
            return []
        jumps = self.finder.all_jumps + [jump for jump in self.gaps.values() if jump]
        sizes = [(jump.last, jump.size) for jump in jumps if self._declared(jump.first, jump.last)]
        blind = [after for after, jump in self.gaps.items() if not jump and self._declared(after, after)]
        return [(int(self.time_ns[row]), size) for row, size in sizes + [(after, np.nan) for after in blind]]

    def _habit(self, time_ns: int) -> float:
        """The size of the jumps that this channel makes anyway, as a bearing does that sticks and slips."""
        a, b = (bisect_left(self.unpaired_ns, time_ns - ago) for ago in (MEMORY_DAYS * DAY_NS, DAY_NS // 2))
        recent = self.unpaired[a:b]
        # Steps that all go one way are a growing crack, which must not blind its own detector.
        if len({jump.size > 0 for jump in recent if jump in self.raised}) < 2:
            recent = [jump for jump in recent if jump not in self.raised]
        sizes = sorted(abs(jump.size) for jump in recent)
        rank = max(_HABIT_RANK, min(MEMORY_DAYS, (time_ns - int(self.time_ns[0])) // DAY_NS) // 2)
        return sizes[-rank] if len(sizes) >= rank else 0.0

    def _floor(self, time_ns: int) -> float:
        return max(_MIN_STEP_SHARE * self.limits.min_step, _HABIT_FACTOR * self._habit(time_ns))

    def _judge(self, found: Jump) -> Event | None:
        """Decides a day after the jump, or after two if other jumps or a gap left it in doubt."""
        floor = self._floor(int(self.time_ns[found.last]))
        if abs(found.size) < max(0.8 * floor, NOTICED * found.scatter):
            return None
        for wait_ns in (CONFIRMATION_NS, 2 * CONFIRMATION_NS):
            due = self._due(found, wait_ns)
            event, open_question = self._weigh(found, floor, min(due, len(self.time_ns)))
            if due >= len(self.time_ns):
                return event
            if not open_question:
                break
        return event and replace(event, confirmed_ns=int(self.time_ns[due]))

    def _due(self, jump: Jump, wait_ns: int) -> int:
        """The first reading after the wait. At least half of it has data, and it does not end just after a gap."""
        due = max(
            int(np.searchsorted(self.time_ns, self.time_ns[jump.last] + wait_ns)),
            int(np.searchsorted(self.observed_ns, self.observed_ns[jump.last] + wait_ns / 2)),
        )
        for after in jump.last + 1 + np.flatnonzero(self.finder.gaps[jump.last + 1 : due + 1]):
            settled_ns = self.time_ns[after] + min(self.time_ns[after] - self.time_ns[after - 1], _SETTLING_NS)
            due = max(due, int(after) + SIDE + 1, int(np.searchsorted(self.time_ns, settled_ns)))
        return due

    def _weigh(self, found: Jump, floor: float, stop: int) -> tuple[Event | None, bool]:
        """The step that the readings before `stop` show, and whether another day could change the verdict."""
        start = max(0, int(np.searchsorted(self.time_ns, self.time_ns[found.first - 1] - 2 * DAY_NS)) - 3 * REACH)
        known = self._with_gaps(self.finder.jumps(start, stop), start, stop)
        jump = min(known, key=lambda other: abs(other.first - found.first), default=None)
        if jump is None or abs(jump.first - found.first) > 2:
            return None, False
        partners = pair_up(known, self.time_ns)
        if self._ends_a_stay(jump, partners) or abs(jump.size) < floor:
            return None, False
        partner = partners.pop(jump, None)
        if partner is not None:
            if surely_undoes(jump, partner):
                return None, False
            del partners[partner]
        others = [other for other in known if other != jump and other not in self.raised]
        doubt = self._doubt(jump, others, [other for other in others if other not in partners], stop)
        lasting = self._lasting(jump, partners, stop)
        ordinary = self._like_a_load(jump) or bool(self._hiding_gaps(jump, start, stop))
        needed = size_needed(jump, lasting, doubt, ordinary)
        settled = is_settled(jump, lasting, doubt, abs(jump.size) >= needed)
        if abs(jump.size) < needed:
            return None, not settled
        time_ns, earliest_ns = int(self.time_ns[jump.last]), int(self.time_ns[jump.first - 1])
        stayed = lasting.overall.size if lasting else None
        event = Event("step", time_ns, jump.size, max(floor, needed), jump.scatter, None, earliest_ns, stayed)
        # A load that stands at present may have been given this jump's departure for its own.
        rivals = cancelling(jump, others) + [other.first for other in others if undoes(jump, other)]
        return event, not settled or any(place > jump.first for place in rivals)

    def _doubt(self, jump: Jump, others: list[Jump], unpaired: list[Jump], stop: int) -> Doubt:
        since = int(np.searchsorted(self.time_ns, self.time_ns[jump.first - 1] - CONFIRMATION_NS))
        places = cancelling(jump, unpaired)
        places += [other.first for other in unpaired if other.last >= since and undoes(jump, other)]
        if self._like_a_load(jump):
            places += [other.first for other in others if other.last >= since and undoes(jump, other)]
            places += [other.first for other in unpaired if other.last >= since and -other.size / jump.size > 0.5]
            places += self._hiding_gaps(jump, since, stop)
        if self._thermometer_jumped(jump):
            return Doubt(True, True)
        return Doubt(any(place < jump.first for place in places), any(place > jump.first for place in places))

    def _thermometer_jumped(self, jump: Jump) -> bool:
        """Nothing learnt says how the channel answers a sudden change of temperature."""
        temperatures = self.record.temperatures_c
        usual = np.nan_to_num(
            np.diff(temperatures[slice(*self.timeline.memory[self.timeline.day[jump.first]])], axis=0)
        )
        sudden = np.abs(temperatures[jump.last] - temperatures[jump.first - 1]) / (jump.last - jump.first + 1)
        limits = [max(_SUDDEN_DEVIATIONS * spread(changes), _SUDDEN_K) for changes in usual.T]
        return not jump.across_gap and bool((sudden > limits).any())

    def _like_a_load(self, jump: Jump) -> bool:
        """Whether it is within what passing traffic, or loads that came and went, have done to this channel."""
        rows = slice(*self.timeline.memory[self.timeline.day[jump.first]])
        loads = [abs(other.size) for other in self.partners if rows.start <= other.first < rows.stop - 4 * REACH]
        if self.record.movement is not None:
            loads.append(quantile(self.record.movement[rows], 0.995))
        return abs(jump.size) < 2 * max(loads, default=0.0)

    def _hiding_gaps(self, jump: Jump, start: int, stop: int) -> list[int]:
        """The gaps in which the opposite jump could have gone unseen."""
        return [
            after
            for after, across in self.gaps.items()
            if start <= after < stop
            and (across is None or after >= stop - SIDE or abs(across.size + jump.size) < 3 * across.scatter)
        ]

    def _ends_a_stay(self, jump: Jump, partners: dict[Jump, Jump]) -> bool:
        """Notes on a step of the last days that this jump took it back. That is no second event."""
        if jump in partners and partners[jump] not in self.raised:
            return False
        time_ns = int(self.time_ns[jump.last])
        for earlier, event in reversed(self.raised.items()):
            if time_ns - event.time_ns < _LONGEST_STAY_NS and event.reversed_ns is None and undoes(earlier, jump):
                self.raised[earlier] = replace(event, reversed_ns=time_ns)
                return True
        return False

    def _lasting(self, jump: Jump, partners: dict[Jump, Jump], stop: int) -> Lasting | None:
        start = int(self.timeline.memory[self.timeline.day[jump.first], 0])
        stays = [(a, b) for a, b in self.partners.items() if start < b.first < jump.first - 4 * REACH]
        hours = self._hours(start, stop, [*stays, *partners.items()], jump.first)
        return lasting_change(hours, int(self.time_ns[jump.first - 1]), int(self.time_ns[jump.last]))

    def _hours(self, start: int, stop: int, stays: list[tuple[Jump, Jump]], around: int) -> Hours:
        """The level without passing loads, re-zeroing and the steps raised so far."""
        time_ns, level = self.time_ns[start:stop], self.record.level[start:stop].copy()
        for arrival, departure in set(stays):
            rows = slice(max(arrival.first - start, 0), max(departure.last - start, 0))
            level[rows] -= arrival.size if arrival.first < around < departure.first else np.nan
        for offset_ns, size in self._offsets():
            if time_ns[0] < offset_ns <= time_ns[-1]:
                level[time_ns < offset_ns] += size  # an unknown size leaves nothing to compare with
        return hourly(time_ns, level, self.record.temperatures_c[start:stop])

    def _offsets(self) -> list[tuple[int, float]]:
        confirmed = [event for event in self.raised.values() if event.confirmed_ns is not None]
        steps = [(event.time_ns, event.size) for event in confirmed]
        returns = [(event.reversed_ns, -event.size) for event in confirmed if event.reversed_ns is not None]
        return sorted(steps + returns + self.resets)

    def _detectable(self) -> float:
        """A step of this size would now clear the threshold about nineteen times in twenty."""
        stop, start = len(self.time_ns), int(self.timeline.memory[-1, 0])
        stays = [stay for stay in self.partners.items() if stay[0].first > start]
        wander = day_to_day_scatter(self._hours(start, stop, stays, stop))
        scatter = max(float(self.finder.scatter[-1]), quantile(self.finder.local_scatter[start:-REACH], 0.8))
        threshold = max(self._floor(int(self.time_ns[-1])), clear_size(scatter, wander))
        return max(self.limits.min_step, threshold + 2 * scatter)
