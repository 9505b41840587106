"""The step detector: reports the jumps that are unusual for the channel and that last.

Each jump is judged only on the readings up to its confirmation time, so a replay gives what live operation gave.
"""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from spanwatch.analysis.cracks.confirmation import Doubt, clear_size, is_settled, size_needed
from spanwatch.analysis.cracks.fitting import quantile, robust_scale
from spanwatch.analysis.cracks.gaps import SIDE, jump_across
from spanwatch.analysis.cracks.jumps import CANDIDATE_SIGMAS, GAP_SPACINGS, REACH, Jump, JumpFinder
from spanwatch.analysis.cracks.lasting import Lasting, day_to_day_scatter, lasting_change
from spanwatch.analysis.cracks.loads import cancelling, pair_up, surely_undoes, undoes
from spanwatch.analysis.cracks.record import Event, Findings, Limits, Record
from spanwatch.analysis.cracks.thermal import Hours, hourly
from spanwatch.analysis.cracks.timeline import LEARNING_DAYS, LEARNING_READINGS, TRAINING_DAYS, Timeline, timeline_of
from spanwatch.core.arrays import DAY_NS, HOUR_NS
from spanwatch.core.text import Text

_CONFIRMATION_NS = DAY_NS
_LONGEST_PARKING_NS = 4 * DAY_NS  # of a load left over a long weekend
_MIN_STEP_SHARE = 0.7  # so that a step of just `min_step` is not lost to the error of its estimate
_BACKGROUND_FACTOR = 2.0  # a step must be this many times the jump that the channel makes every other day
_BACKGROUND_RANK = 4  # fewer jumps than this are no background
_PRESCREEN_SHARE = 0.8  # of the floor; leaves room for the size to change when it is estimated again
_GAP_SIGMAS = 2  # a smaller change across a gap is no jump
_HIDDEN_SIGMAS = 3  # a change across a gap this close to a jump's reversal could be that reversal
_LOAD_QUANTILE, _LOAD_FACTOR = 0.995, 2  # a load could cause a jump of up to twice the heaviest traffic's movement
_REVERSAL_SHARE = 0.5  # an opposite jump above this share of a load-like one could be the same load
_SUDDEN_K, _SUDDEN_SIGMAS = 0.5, 10.0  # of a thermometer, from one reading to the next
_BRIEF_NS = 6 * HOUR_NS  # a jump that is clearly reversed within this time was a load
_SETTLING_NS = 12 * HOUR_NS  # after a long gap, until the level can be compared again

_LEARNING = Text(
    "It needs data on {days} days, and {readings} readings ten minutes or more apart.",
    "Benötigt werden Daten an {days} Tagen und {readings} Messwerte im Abstand von mindestens zehn Minuten.",
    days=LEARNING_DAYS,
    readings=LEARNING_READINGS,
)


def find_steps(record: Record, limits: Limits) -> Findings:
    """The steps in a record, confirmed or provisional, and the size that is detectable at its end."""
    timeline = timeline_of(record.time_ns)
    if timeline is None:
        return Findings("learning", _LEARNING)
    return _Search(record[timeline.rows], timeline, limits).run()


class _Search:
    def __init__(self, record: Record, timeline: Timeline, limits: Limits) -> None:
        self.record, self.timeline, self.limits = record, timeline, limits
        self.time_ns = timeline.time_ns
        self.observed_ns = np.cumsum(timeline.interval.clip(max=GAP_SPACINGS) * timeline.spacing_ns)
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
            if jump.first >= self.timeline.first_judged and not self._is_brief(jump) and (event := self._judge(jump)):
                self.raised[jump] = event
        events = tuple(event for event in self.raised.values() if event.size * self.limits.direction >= 0)
        return Findings("watching", None, events, self._detectable(), offsets=tuple(self._offsets()))

    def _is_brief(self, jump: Jump) -> bool:
        """Whether the jump is the arrival or departure of a load that clearly left again within hours."""
        other = self.partners.get(jump, jump)
        apart_ns = abs(int(self.time_ns[other.first] - self.time_ns[jump.first]))
        return surely_undoes(jump, other) and apart_ns < _BRIEF_NS

    def _gap_jumps(self) -> dict[int, Jump | None]:
        level = self.finder.cleaned_level
        return {
            after: jump_across(self.timeline, level, self.record.temperatures_c, after)
            for after in np.flatnonzero(self.finder.gaps).tolist()
        }

    def _with_gaps(self, jumps: list[Jump], start: int, stop: int) -> list[Jump]:
        across = [jump for jump in self.gaps.values() if jump and start <= jump.first < stop - SIDE]
        jumps = jumps + [jump for jump in across if abs(jump.size) > _GAP_SIGMAS * jump.scatter]
        return sorted((jump for jump in jumps if not self._at_rezeroing(jump.first, jump.last)), key=lambda j: j.first)

    def _at_rezeroing(self, first: int, last: int) -> bool:
        return any(a <= self.time_ns[last] and self.time_ns[first - 1] <= b for a, b in self.limits.rezeroed_ns)

    def _resets(self) -> list[tuple[int, float]]:
        """The (time, size) of the jump at each declared re-zeroing. The size is NaN where a gap hides it."""
        if not self.limits.rezeroed_ns:
            return []
        jumps = self.finder.all_jumps + [jump for jump in self.gaps.values() if jump]
        sizes = [(jump.last, jump.size) for jump in jumps if self._at_rezeroing(jump.first, jump.last)]
        unmeasured = [after for after, jump in self.gaps.items() if not jump and self._at_rezeroing(after, after)]
        return [(int(self.time_ns[row]), size) for row, size in sizes + [(after, np.nan) for after in unmeasured]]

    def _background_jump(self, time_ns: int) -> float:
        """The size of jump that the channel makes about every other day, as at a bearing that sticks and slips."""
        a, b = (bisect_left(self.unpaired_ns, time_ns - ago) for ago in (TRAINING_DAYS * DAY_NS, DAY_NS // 2))
        recent = self.unpaired[a:b]
        # Steps that all go one way may be a growing crack, so they must not raise the threshold.
        if len({jump.size > 0 for jump in recent if jump in self.raised}) < 2:
            recent = [jump for jump in recent if jump not in self.raised]
        sizes = sorted(abs(jump.size) for jump in recent)
        rank = max(_BACKGROUND_RANK, min(TRAINING_DAYS, (time_ns - int(self.time_ns[0])) // DAY_NS) // 2)
        return sizes[-rank] if len(sizes) >= rank else 0.0

    def _floor(self, time_ns: int) -> float:
        return max(_MIN_STEP_SHARE * self.limits.min_step, _BACKGROUND_FACTOR * self._background_jump(time_ns))

    def _judge(self, found: Jump) -> Event | None:
        """The jump's event, or None if it is no step. Decided a day after it, or two days if one leaves doubt."""
        floor = self._floor(int(self.time_ns[found.last]))
        if abs(found.size) < max(_PRESCREEN_SHARE * floor, CANDIDATE_SIGMAS * found.scatter):
            return None
        for wait_ns in (_CONFIRMATION_NS, 2 * _CONFIRMATION_NS):
            due = self._due(found, wait_ns)
            event, undecided = self._evaluate(found, floor, min(due, len(self.time_ns)))
            if due >= len(self.time_ns):
                return event
            if not undecided:
                break
        return event and replace(event, confirmed_ns=int(self.time_ns[due]))

    def _due(self, jump: Jump, wait_ns: int) -> int:
        """The index of the first reading after the wait, extended until half of it has data and gaps have settled."""
        due = max(
            int(np.searchsorted(self.time_ns, self.time_ns[jump.last] + wait_ns)),
            int(np.searchsorted(self.observed_ns, self.observed_ns[jump.last] + wait_ns / 2)),
        )
        for after in jump.last + 1 + np.flatnonzero(self.finder.gaps[jump.last + 1 : due + 1]):
            settled_ns = self.time_ns[after] + min(self.time_ns[after] - self.time_ns[after - 1], _SETTLING_NS)
            due = max(due, int(after) + SIDE + 1, int(np.searchsorted(self.time_ns, settled_ns)))
        return due

    def _evaluate(self, found: Jump, floor: float, stop: int) -> tuple[Event | None, bool]:
        """The step that the readings before `stop` show, if any, and whether another day could change the verdict."""
        start = max(0, int(np.searchsorted(self.time_ns, self.time_ns[found.first - 1] - 2 * DAY_NS)) - 3 * REACH)
        known = self._with_gaps(self.finder.jumps(start, stop), start, stop)
        jump = min(known, key=lambda other: abs(other.first - found.first), default=None)
        if jump is None or abs(jump.first - found.first) > 2:
            return None, False
        partners = pair_up(known, self.time_ns)
        if self._record_reversal(jump, partners) or abs(jump.size) < floor:
            return None, False
        partner = partners.pop(jump, None)
        if partner is not None:
            if surely_undoes(jump, partner):
                return None, False
            del partners[partner]
        others = [other for other in known if other != jump and other not in self.raised]
        doubt = self._doubt(jump, others, [other for other in others if other not in partners], stop)
        lasting = self._lasting(jump, partners, stop)
        load_like = self._like_a_load(jump) or bool(self._hiding_gaps(jump, start, stop))
        needed = size_needed(jump, lasting, doubt, load_like)
        settled = is_settled(jump, lasting, doubt, abs(jump.size) >= needed)
        if abs(jump.size) < needed:
            return None, not settled
        time_ns, earliest_ns = int(self.time_ns[jump.last]), int(self.time_ns[jump.first - 1])
        stayed = lasting.overall.size if lasting else None
        event = Event("step", time_ns, jump.size, max(floor, needed), jump.scatter, None, earliest_ns, stayed)
        # A later opposite jump may be this one's reversal, wrongly paired with a load that is still there.
        reversals = cancelling(jump, others) + [other.first for other in others if undoes(jump, other)]
        return event, not settled or any(place > jump.first for place in reversals)

    def _doubt(self, jump: Jump, others: list[Jump], unpaired: list[Jump], stop: int) -> Doubt:
        """On which sides of the jump other jumps or gaps could be the opposite edge of the same load."""
        since = int(np.searchsorted(self.time_ns, self.time_ns[jump.first - 1] - _CONFIRMATION_NS))
        places = cancelling(jump, unpaired)
        places += [other.first for other in unpaired if other.last >= since and undoes(jump, other)]
        if self._like_a_load(jump):
            places += [other.first for other in others if other.last >= since and undoes(jump, other)]
            opposite = [other for other in unpaired if -other.size / jump.size > _REVERSAL_SHARE]
            places += [other.first for other in opposite if other.last >= since]
            places += self._hiding_gaps(jump, since, stop)
        if self._thermometer_jumped(jump):
            return Doubt(True, True)
        return Doubt(any(place < jump.first for place in places), any(place > jump.first for place in places))

    def _training_rows(self, jump: Jump) -> slice:
        return slice(*self.timeline.training[self.timeline.day[jump.first]])

    def _thermometer_jumped(self, jump: Jump) -> bool:
        """Whether a thermometer jumped at the same time, a case that the regression was not trained on."""
        temperatures = self.record.temperatures_c
        usual = np.nan_to_num(np.diff(temperatures[self._training_rows(jump)], axis=0))
        sudden = np.abs(temperatures[jump.last] - temperatures[jump.first - 1]) / (jump.last - jump.first + 1)
        limits = [max(_SUDDEN_SIGMAS * robust_scale(changes), _SUDDEN_K) for changes in usual.T]
        return not jump.across_gap and bool((sudden > limits).any())

    def _like_a_load(self, jump: Jump) -> bool:
        """Whether traffic or parked loads in the training period were heavy enough to explain the jump."""
        rows = self._training_rows(jump)
        loads = [abs(other.size) for other in self.partners if rows.start <= other.first < rows.stop - 4 * REACH]
        if self.record.movement is not None:
            loads.append(quantile(self.record.movement[rows], _LOAD_QUANTILE))
        return abs(jump.size) < _LOAD_FACTOR * max(loads, default=0.0)

    def _hiding_gaps(self, jump: Jump, start: int, stop: int) -> list[int]:
        """The gaps in which the opposite jump could have gone unseen."""
        return [
            after
            for after, gap in self.gaps.items()
            if start <= after < stop
            and (gap is None or after >= stop - SIDE or abs(gap.size + jump.size) < _HIDDEN_SIGMAS * gap.scatter)
        ]

    def _record_reversal(self, jump: Jump, partners: dict[Jump, Jump]) -> bool:
        """If the jump reverses a step of the last days, records that on the step's event and returns True."""
        if jump in partners and partners[jump] not in self.raised:
            return False
        time_ns = int(self.time_ns[jump.last])
        for earlier, event in reversed(self.raised.items()):
            if time_ns - event.time_ns < _LONGEST_PARKING_NS and event.reversed_ns is None and undoes(earlier, jump):
                self.raised[earlier] = replace(event, reversed_ns=time_ns)
                return True
        return False

    def _lasting(self, jump: Jump, partners: dict[Jump, Jump], stop: int) -> Lasting | None:
        start = int(self._training_rows(jump).start)
        load_pairs = [(a, b) for a, b in self.partners.items() if start < b.first < jump.first - 4 * REACH]
        hours = self._hours(start, stop, [*load_pairs, *partners.items()], jump.first)
        return lasting_change(hours, int(self.time_ns[jump.first - 1]), int(self.time_ns[jump.last]))

    def _hours(self, start: int, stop: int, load_pairs: list[tuple[Jump, Jump]], around: int) -> Hours:
        """The hourly level, less parked loads, re-zeroing and the steps confirmed so far."""
        time_ns, level = self.time_ns[start:stop], self.record.level[start:stop].copy()
        for arrival, departure in set(load_pairs):
            rows = slice(max(arrival.first - start, 0), max(departure.last - start, 0))
            level[rows] -= arrival.size if arrival.first < around < departure.first else np.nan
        for offset_ns, size in self._offsets():
            if time_ns[0] < offset_ns <= time_ns[-1]:
                level[time_ns < offset_ns] += size  # NaN for an unknown size, which discards the earlier levels
        return hourly(time_ns, level, self.record.temperatures_c[start:stop])

    def _offsets(self) -> list[tuple[int, float]]:
        confirmed = [event for event in self.raised.values() if event.confirmed_ns is not None]
        steps = [(event.time_ns, event.size) for event in confirmed]
        returns = [(event.reversed_ns, -event.size) for event in confirmed if event.reversed_ns is not None]
        return sorted(steps + returns + self.resets)

    def _detectable(self) -> float:
        """The size of step that would now exceed the threshold about 19 times in 20."""
        stop, start = len(self.time_ns), int(self.timeline.training[-1, 0])
        load_pairs = [pair for pair in self.partners.items() if pair[0].first > start]
        daily_scatter = day_to_day_scatter(self._hours(start, stop, load_pairs, stop))
        scatter = max(float(self.finder.scatter[-1]), quantile(self.finder.local_scatter[start:-REACH], 0.8))
        threshold = max(self._floor(int(self.time_ns[-1])), clear_size(scatter, daily_scatter))
        return max(self.limits.min_step, threshold + 2 * scatter)
