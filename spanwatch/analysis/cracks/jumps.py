"""Finds sudden jumps, lasting or not.

Each change from one reading to the next is predicted from the changes on both sides of it and from those of the
thermometers. What is left over is the least-squares size of a jump at that place, for the noise, lag and smoothness
that the channel has shown in the weeks before.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spanwatch.analysis.cracks.fitting import running_max, running_median, solve_ridge, spread
from spanwatch.analysis.cracks.timeline import Timeline
from spanwatch.core.arrays import Flags, Floats, Ints

GAP_STRETCH = 3.5  # a longer interval, in usual spacings, is a gap
NOTICED = 4.0  # standard deviations from which a jump is looked at
REACH = 12
_OWN_BANDS = (1, 2, 3, 4, 6, 9, REACH + 1)  # neighbours from one distance up to the next share a coefficient
_THERMAL_BANDS = (1, 2, 5, REACH + 1)
_BAND_AT = np.searchsorted(_OWN_BANDS, np.abs(np.arange(-REACH, REACH + 1)), side="right")
_LOCAL_REACH = 18
_BEND_REACH, _BEND_SHARE = 4, 0.3
_ROUNDS = 3
_LARGEST_CLUSTER = 60

_Cluster = tuple[Ints, Floats, Floats]  # places, sizes and their relative covariance


@dataclass(frozen=True)
class Jump:
    """The level jumped between the readings `first - 1` and `last`."""

    first: int
    last: int
    size: float
    scatter: float
    across_gap: bool = False


@dataclass(frozen=True)
class _Changes:
    """Changes between readings, with spikes removed."""

    trend: Floats
    measured: Floats
    excess: Floats  # over the local trend
    calm: Floats  # with the local trend in place of gaps and obvious jumps
    abrupt: Flags
    regressors: Floats


class JumpFinder:
    """Learns day by day over the whole record; `jumps` can then be asked what any earlier moment knew."""

    def __init__(self, timeline: Timeline, level: Floats, temperatures_c: Floats, finest: float) -> None:
        self.timeline = timeline
        self.gaps = timeline.stretch > GAP_STRETCH
        self._change = np.diff(level, prepend=level[0])
        warming = np.nan_to_num(np.diff(temperatures_c, axis=0, prepend=temperatures_c[:1]))
        self._warming = warming / timeline.stretch.clip(1)[:, None]
        trend = self._trend(slice(None))
        # Noise-free or coarsely rounded data would otherwise make every kink significant.
        floor = np.maximum(0.05 * timeline.learn(trend, spread), max(finest, 1e-9))
        floor = np.maximum(floor, 0.3 * timeline.learn(self._change, _resolution))
        self._roughness = np.maximum(timeline.learn(self._change - trend, spread), floor)
        bends = np.r_[np.zeros(2 * _BEND_REACH), trend[2 * _BEND_REACH :] - trend[: -2 * _BEND_REACH]]
        self._usual_bend = timeline.learn(bends, spread)
        changes = self._changes(slice(None), trend)
        self._weights = self._learn_weights(changes)
        # Around a thermometer's outage the channel is predicted from itself alone.
        alone = _unusually_silent(timeline, temperatures_c)
        self._model = timeline.day + alone * len(timeline.memory)
        both = [self._surprise(changes, timeline.day + shift) for shift in (0, len(timeline.memory))]
        surprise = np.where(alone, both[1], both[0])
        scatters = [timeline.learn(errors * self._optimism(), spread) for errors in (surprise, both[1])]
        self.scatter = np.maximum(np.where(alone, np.maximum(*scatters), scatters[0]), floor)
        self.calm_level = np.cumsum(np.where(self.gaps, self._change, changes.calm + trend * (timeline.stretch - 1)))
        self.all_jumps, self.local_scatter = self._resolve(changes, surprise, slice(0, len(level)))

    def jumps(self, start: int, stop: int) -> list[Jump]:
        """The jumps that the readings from `start` up to `stop` show by themselves."""
        rows = slice(start, stop)
        changes = self._changes(rows, self._trend(rows))
        return self._resolve(changes, self._surprise(changes, self._model[rows]), rows)[0]

    def _trend(self, rows: slice) -> Floats:
        return running_median(self._change[rows] / self.timeline.stretch[rows].clip(1), 5)

    def _changes(self, rows: slice, trend: Floats) -> _Changes:
        roughness, gaps = self._roughness[rows], self.gaps[rows]
        wobble = np.cumsum(np.where(gaps, 0.0, self._change[rows] - trend * self.timeline.stretch[rows]))
        smooth = running_median(wobble, 2)
        spike = np.abs(wobble - smooth) > 5 * roughness
        wobble = np.where(spike, smooth, wobble)
        excess = np.diff(wobble, prepend=wobble[0])
        abrupt = gaps | (np.abs(excess) > 5 * roughness)
        calm = trend + np.where(abrupt, 0.0, excess)
        abrupt |= spike | np.r_[False, spike[:-1]]
        columns = [before + after for before, after in _band_sums(calm, _OWN_BANDS)]
        for warming in self._warming[rows].T:
            (before, after), *further = _band_sums(warming, _THERMAL_BANDS)
            columns += [warming, before + after, *(side for band in further for side in band)]
        return _Changes(trend, trend + excess, excess, calm, abrupt, np.array(columns).T)

    def _learn_weights(self, changes: _Changes) -> Floats:
        """A row for each day with the thermometers, then one for each day without them."""
        memory = self.timeline.memory
        edges = np.unique(np.r_[0, memory.ravel()])
        width = changes.regressors.shape[1] + 1
        sums = np.zeros((len(edges), width, width))
        for index, (a, b) in enumerate(pairwise(edges), 1):
            table = np.column_stack([changes.regressors[a:b], changes.calm[a:b]])[~changes.abrupt[a:b]]
            sums[index] = sums[index - 1] + table.T @ table
        begin, end = np.searchsorted(edges, memory.T)
        gram = sums[end] - sums[begin]
        weights = np.zeros((2, len(memory), width - 1))
        for model, used in zip(weights, (width - 1, len(_OWN_BANDS) - 1), strict=True):
            model[:, :used] = solve_ridge(gram[:, :used, :used], gram[:, :used, -1], 1e-4)
        return weights.reshape(-1, width - 1)

    def _optimism(self) -> Floats:
        """The days of learning are fitted to themselves, which understates their errors."""
        learnt, fitted = self.timeline.learnt, min(self._weights.shape[1], self.timeline.learnt // 2)
        return np.where(np.arange(len(self._change)) < learnt, (learnt + fitted) / (learnt - fitted), 1.0)

    def _surprise(self, changes: _Changes, model: Ints) -> Floats:
        """What the prediction leaves of each change."""
        weights = self._weights.T[:, model]
        return np.asarray(changes.calm - np.einsum("ij,ij->j", changes.regressors.T, weights))

    def _resolve(self, changes: _Changes, surprise: Floats, rows: slice) -> tuple[list[Jump], Floats]:
        """The jumps, and the scatter at each reading once they and their echoes are taken out."""
        clusters, left = self._pursue(changes, surprise, rows)
        scatter, gaps = self._local_scatter(left, changes.trend, rows), self.gaps[rows]
        jumps = []
        for places, fitted, covariance in clusters:
            sizes = fitted + changes.measured[places] - changes.calm[places]
            for run in _groups(places, 2):
                a = int(np.searchsorted(places, run[0]))
                part = slice(a, a + len(run))
                size = float(sizes[part].sum())
                error = float(scatter[run].max() * np.sqrt(max(covariance[part, part].sum(), 1.0)))
                if abs(size) <= NOTICED * error or run[-1] >= len(left) - 2:
                    continue
                main = run[(sizes[part] * size > 0.15 * np.max(sizes[part] * size)) & ~gaps[run]] + rows.start
                # A thermometer that jumps by itself must not make the channel seem to.
                if len(main) and changes.excess[run[0] : run[-1] + 1].sum() / size > 0.3:
                    # A change that takes several readings may be a sharp corner rather than a jump.
                    blur = max(1.0, float(main[-1] - main[0] + 1) / 2) ** 0.5
                    jumps.append(Jump(int(main[0]), int(main[-1]), size, error * blur))
        return sorted(jumps, key=lambda jump: jump.first), scatter

    def _pursue(self, changes: _Changes, surprise: Floats, rows: slice) -> tuple[list[_Cluster], Floats]:
        """Takes out the largest jumps, with their echoes in their neighbours' predictions, round by round."""
        scatter = self.scatter[rows] * np.sqrt(self.timeline.stretch[rows].clip(1, GAP_STRETCH))
        suspect, left = changes.abrupt.copy(), surprise.copy()
        clusters: dict[bytes, _Cluster] = {}
        for round_ in range(_ROUNDS + 1):
            if round_:
                score = np.abs(left) / scatter
                suspect |= (score > NOTICED) & (score == running_max(score, REACH))
            groups = {places.tobytes(): places for places in _groups(np.flatnonzero(suspect), REACH)}
            for key in [key for key in clusters if key not in groups]:
                self._echo(left, *clusters.pop(key)[:2], rows.start, +1)
            for key, places in groups.items():
                if key not in clusters:
                    clusters[key] = self._fit_cluster(places, surprise, rows.start)
                    self._echo(left, *clusters[key][:2], rows.start, -1)
        return list(clusters.values()), left

    def _signature(self, reading: int) -> Floats:
        """What a unit jump adds to the surprise of the readings around it."""
        return np.concatenate([[1.0], -self._weights[self._model[reading], : len(_OWN_BANDS) - 1]])[_BAND_AT]

    def _fit_cluster(self, places: Ints, surprise: Floats, start: int) -> _Cluster:
        """Sizes and relative covariance of jumps so close together that each echoes in the others."""
        if len(places) == 1:
            return places, surprise[places], np.ones((1, 1))
        distance = np.abs(places[:, None] - places)
        overlap = np.append(self._signature(start + places[0])[REACH:], 0.0)[distance.clip(max=REACH + 1)]
        strength, shapes = np.linalg.eigh(overlap)
        covariance = (shapes / strength.clip(0.05)) @ shapes.T
        return places, covariance @ surprise[places], covariance

    def _echo(self, left: Floats, places: Ints, sizes: Floats, start: int, sign: int) -> None:
        signature = sign * self._signature(start + places[0])
        for place, size in zip(places.tolist(), sizes.tolist(), strict=True):
            a, b = max(place - REACH, 0), min(place + REACH + 1, len(left))
            left[a:b] += size * signature[a - place + REACH : b - place + REACH]

    def _local_scatter(self, surprise: Floats, trend: Floats, rows: slice) -> Floats:
        """The learnt scatter, raised in restless hours, at bends, over missed readings and at the record's ends."""
        learnt = self.scatter[rows]
        # So short a median is itself noisy, hence the allowance.
        local = running_median(np.abs(surprise), _LOCAL_REACH) / 0.6745 / 1.25
        # Where a joint opens or closes the level turns a corner, which no linear prediction follows.
        padded = np.pad(trend, _BEND_REACH, mode="edge")
        bend = np.abs(padded[2 * _BEND_REACH :] - padded[: -2 * _BEND_REACH])
        corner = _BEND_SHARE * np.maximum(bend - 2 * self._usual_bend[rows], 0)
        scatter = np.hypot(np.maximum(learnt, local), corner) * np.sqrt(
            self.timeline.stretch[rows].clip(1, GAP_STRETCH)
        )
        scatter[:REACH] *= 2
        scatter[-REACH:] *= 2
        return np.asarray(scatter)


def _resolution(changes: Floats) -> float:
    """The smallest change that is common, which is next to nothing unless the readings are rounded."""
    sizes = np.abs(changes[changes != 0])
    return float(np.partition(sizes, 9)[9]) if len(sizes) >= 10 and len(sizes) < 0.9 * len(changes) else 0.0


def _unusually_silent(timeline: Timeline, temperatures_c: Floats) -> Flags:
    """Readings near which a thermometer is missing that mostly worked in the weeks before, or the reverse."""
    unusual = np.zeros(len(timeline.day))
    begin, end = timeline.memory.T
    for silent in np.isnan(temperatures_c).T:
        so_far = np.r_[0, np.cumsum(silent)]
        unusual += silent != (so_far[end] - so_far[begin] > 0.7 * (end - begin))[timeline.day]
    return running_max(unusual, REACH + 1) > 0


def _band_sums(values: Floats, bands: tuple[int, ...]) -> list[tuple[Floats, Floats]]:
    """For each band of distances, the sums of the values that far before and that far after each one."""
    ends = [np.full(REACH + 1, np.median(end)) for end in (values[:7], values[-7:])]
    total = np.cumsum(np.concatenate([ends[0], values, ends[1]]))

    def up_to(offset: int) -> Floats:
        return total[REACH + 1 + offset : REACH + 1 + offset + len(values)]

    return [(up_to(-near) - up_to(-far), up_to(far - 1) - up_to(near - 1)) for near, far in pairwise(bands)]


def _groups(places: Ints, apart: int) -> list[Ints]:
    """Splits ascending places wherever two are more than `apart` from each other."""
    if len(places) < 2:
        return [places] if len(places) else []
    cuts = [0, *(np.flatnonzero(places[1:] - places[:-1] > apart) + 1).tolist(), len(places)]
    return [places[a : min(a + _LARGEST_CLUSTER, b)] for c, b in pairwise(cuts) for a in range(c, b, _LARGEST_CLUSTER)]
