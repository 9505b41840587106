"""Finds jumps: sudden changes of the level, whether they last or not.

Each first difference of the level is regressed on its neighbours on both sides and on those of the thermometers, with
weights fitted to the preceding weeks. The residual is the least-squares size of a jump at that reading.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spanwatch.analysis.cracks.fitting import robust_scale, running_max, running_median, solve_ridge
from spanwatch.analysis.cracks.timeline import Timeline
from spanwatch.core.arrays import Flags, Floats, Ints

GAP_SPACINGS = 3.5  # a longer interval, in usual spacings, is a gap
CANDIDATE_SIGMAS = 4.0  # a smaller residual is taken for noise
REACH = 12  # neighbours on each side that predict a difference
_OWN_BANDS = (1, 2, 3, 4, 6, 9, REACH + 1)  # neighbours from one distance up to the next share a coefficient
_THERMAL_BANDS = (1, 2, 5, REACH + 1)
_BAND_AT = np.searchsorted(_OWN_BANDS, np.abs(np.arange(-REACH, REACH + 1)), side="right")
_LOCAL_REACH = 18  # readings on each side that give the local scatter
_BEND_REACH, _BEND_SHARE = 4, 0.3  # this share of an unusual change of slope is added to the scatter
_OUTLIER_SIGMAS = 5  # spikes and jumps beyond this are kept out of the regression
_TREND_FLOOR, _RESOLUTION_FLOOR = 0.05, 0.3  # least scatter, as shares of the trend's scale and of the rounding step
_MAIN_SHARE = 0.15  # of a jump's largest difference: smaller ones do not count towards its duration
_MEASURED_SHARE = 0.3  # of a jump must show in the channel itself, or it was only a thermometer that jumped
_ROUNDS = 3
_LARGEST_CLUSTER = 60

_Cluster = tuple[Ints, Floats, Floats]  # indices, sizes and their relative covariance


@dataclass(frozen=True)
class Jump:
    """A change of the level between the readings `first - 1` and `last`. `scatter` is the standard error of `size`."""

    first: int
    last: int
    size: float
    scatter: float
    across_gap: bool = False


@dataclass(frozen=True)
class _Changes:
    """First differences of the level, with spikes removed, and the regressors that predict them."""

    trend: Floats
    measured: Floats
    excess: Floats  # over the local trend
    cleaned: Floats  # with the local trend in place of gaps and obvious jumps
    abrupt: Flags
    regressors: Floats


class JumpFinder:
    """Finds the jumps of a record, with a regression for each day that is fitted to earlier days only.

    `temperatures_c` has a column per thermometer. `min_scatter` is a floor on the scatter, in the level's unit.
    """

    def __init__(self, timeline: Timeline, level: Floats, temperatures_c: Floats, min_scatter: float) -> None:
        self.timeline = timeline
        self.gaps = timeline.interval > GAP_SPACINGS
        self._change = np.diff(level, prepend=level[0])
        warming = np.nan_to_num(np.diff(temperatures_c, axis=0, prepend=temperatures_c[:1]))
        self._warming = warming / timeline.interval.clip(1)[:, None]
        trend = self._trend(slice(None))
        # Noise-free or coarsely rounded data would otherwise make every kink significant.
        floor = np.maximum(_TREND_FLOOR * timeline.trained(trend, robust_scale), max(min_scatter, 1e-9))
        floor = np.maximum(floor, _RESOLUTION_FLOOR * timeline.trained(self._change, _resolution))
        self._noise = np.maximum(timeline.trained(self._change - trend, robust_scale), floor)
        bends = np.r_[np.zeros(2 * _BEND_REACH), trend[2 * _BEND_REACH :] - trend[: -2 * _BEND_REACH]]
        self._usual_bend = timeline.trained(bends, robust_scale)
        changes = self._changes(slice(None), trend)
        self._weights = self._fit_weights(changes)
        # Around a thermometer's outage the channel is predicted from itself alone.
        outage = _thermometer_outages(timeline, temperatures_c)
        self._model = timeline.day + outage * len(timeline.training)
        both = [self._residual(changes, timeline.day + shift) for shift in (0, len(timeline.training))]
        residual = np.where(outage, both[1], both[0])
        inflation = self._in_sample_inflation()
        scatters = [timeline.trained(errors * inflation, robust_scale) for errors in (residual, both[1])]
        self.scatter = np.maximum(np.where(outage, np.maximum(*scatters), scatters[0]), floor)
        cleaned = changes.cleaned + trend * (timeline.interval - 1)
        self.cleaned_level = np.cumsum(np.where(self.gaps, self._change, cleaned))
        self.all_jumps, self.local_scatter = self._resolve(changes, residual, slice(0, len(level)))

    def jumps(self, start: int, stop: int) -> list[Jump]:
        """The jumps found from the readings `start` up to `stop` alone, as live operation would have seen them."""
        rows = slice(start, stop)
        changes = self._changes(rows, self._trend(rows))
        return self._resolve(changes, self._residual(changes, self._model[rows]), rows)[0]

    def _trend(self, rows: slice) -> Floats:
        return running_median(self._change[rows] / self.timeline.interval[rows].clip(1), 5)

    def _changes(self, rows: slice, trend: Floats) -> _Changes:
        noise, gaps = self._noise[rows], self.gaps[rows]
        detrended = np.cumsum(np.where(gaps, 0.0, self._change[rows] - trend * self.timeline.interval[rows]))
        smooth = running_median(detrended, 2)
        spike = np.abs(detrended - smooth) > _OUTLIER_SIGMAS * noise
        detrended = np.where(spike, smooth, detrended)
        excess = np.diff(detrended, prepend=detrended[0])
        abrupt = gaps | (np.abs(excess) > _OUTLIER_SIGMAS * noise)
        cleaned = trend + np.where(abrupt, 0.0, excess)
        abrupt |= spike | np.r_[False, spike[:-1]]
        columns = [before + after for before, after in _band_sums(cleaned, _OWN_BANDS)]
        for warming in self._warming[rows].T:
            (before, after), *further = _band_sums(warming, _THERMAL_BANDS)
            columns += [warming, before + after, *(side for band in further for side in band)]
        return _Changes(trend, trend + excess, excess, cleaned, abrupt, np.array(columns).T)

    def _fit_weights(self, changes: _Changes) -> Floats:
        """Ridge regression weights: a row for each day with the thermometers, then one for each day without."""
        training = self.timeline.training
        edges = np.unique(np.r_[0, training.ravel()])
        width = changes.regressors.shape[1] + 1
        sums = np.zeros((len(edges), width, width))
        for index, (a, b) in enumerate(pairwise(edges), 1):
            table = np.column_stack([changes.regressors[a:b], changes.cleaned[a:b]])[~changes.abrupt[a:b]]
            sums[index] = sums[index - 1] + table.T @ table
        begin, end = np.searchsorted(edges, training.T)
        gram = sums[end] - sums[begin]
        weights = np.zeros((2, len(training), width - 1))
        for model, used in zip(weights, (width - 1, len(_OWN_BANDS) - 1), strict=True):
            model[:, :used] = solve_ridge(gram[:, :used, :used], gram[:, :used, -1], 1e-4)
        return weights.reshape(-1, width - 1)

    def _in_sample_inflation(self) -> Floats:
        """The factor (n + p) / (n - p) for the learning period, whose residuals are in-sample and so too small."""
        n, p = self.timeline.first_judged, min(self._weights.shape[1], self.timeline.first_judged // 2)
        return np.where(np.arange(len(self._change)) < n, (n + p) / (n - p), 1.0)

    def _residual(self, changes: _Changes, model: Ints) -> Floats:
        """Each difference less its prediction. `model` gives each reading's row of the weights."""
        weights = self._weights.T[:, model]
        return np.asarray(changes.cleaned - np.einsum("ij,ij->j", changes.regressors.T, weights))

    def _resolve(self, changes: _Changes, residual: Floats, rows: slice) -> tuple[list[Jump], Floats]:
        """The significant jumps, and the local scatter of the residuals once all fitted jumps are subtracted."""
        clusters, remaining = self._matching_pursuit(changes, residual, rows)
        scatter, gaps = self._local_scatter(remaining, changes.trend, rows), self.gaps[rows]
        jumps = []
        for places, fitted, covariance in clusters:
            sizes = fitted + changes.measured[places] - changes.cleaned[places]
            for run in _groups(places, 2):
                a = int(np.searchsorted(places, run[0]))
                part = slice(a, a + len(run))
                size = float(sizes[part].sum())
                error = float(scatter[run].max() * np.sqrt(max(covariance[part, part].sum(), 1.0)))
                if abs(size) <= CANDIDATE_SIGMAS * error or run[-1] >= len(remaining) - 2:
                    continue
                main = run[(sizes[part] * size > _MAIN_SHARE * np.max(sizes[part] * size)) & ~gaps[run]] + rows.start
                if len(main) and changes.excess[run[0] : run[-1] + 1].sum() / size > _MEASURED_SHARE:
                    # A change that takes several readings may be a sharp corner rather than a jump.
                    inflation = max(1.0, float(main[-1] - main[0] + 1) / 2) ** 0.5
                    jumps.append(Jump(int(main[0]), int(main[-1]), size, error * inflation))
        return sorted(jumps, key=lambda jump: jump.first), scatter

    def _matching_pursuit(self, changes: _Changes, residual: Floats, rows: slice) -> tuple[list[_Cluster], Floats]:
        """Fits jumps at the largest residuals and subtracts their responses, in rounds. Also gives what remains."""
        scatter = self.scatter[rows] * np.sqrt(self.timeline.interval[rows].clip(1, GAP_SPACINGS))
        suspect, remaining = changes.abrupt.copy(), residual.copy()
        clusters: dict[bytes, _Cluster] = {}
        for round_ in range(_ROUNDS + 1):
            if round_:
                score = np.abs(remaining) / scatter
                suspect |= (score > CANDIDATE_SIGMAS) & (score == running_max(score, REACH))
            groups = {places.tobytes(): places for places in _groups(np.flatnonzero(suspect), REACH)}
            for key in [key for key in clusters if key not in groups]:
                self._add_response(remaining, *clusters.pop(key)[:2], rows.start, +1)
            for key, places in groups.items():
                if key not in clusters:
                    clusters[key] = self._fit_cluster(places, residual, rows.start)
                    self._add_response(remaining, *clusters[key][:2], rows.start, -1)
        return list(clusters.values()), remaining

    def _response(self, reading: int) -> Floats:
        """What a jump of size one adds to the residuals from `REACH` readings before it to `REACH` after."""
        return np.concatenate([[1.0], -self._weights[self._model[reading], : len(_OWN_BANDS) - 1]])[_BAND_AT]

    def _fit_cluster(self, places: Ints, residual: Floats, start: int) -> _Cluster:
        """Joint least-squares sizes and relative covariance of jumps whose responses overlap."""
        if len(places) == 1:
            return places, residual[places], np.ones((1, 1))
        distance = np.abs(places[:, None] - places)
        overlap = np.append(self._response(start + places[0])[REACH:], 0.0)[distance.clip(max=REACH + 1)]
        eigenvalues, eigenvectors = np.linalg.eigh(overlap)
        covariance = (eigenvectors / eigenvalues.clip(0.05)) @ eigenvectors.T
        return places, covariance @ residual[places], covariance

    def _add_response(self, remaining: Floats, places: Ints, sizes: Floats, start: int, sign: int) -> None:
        response = sign * self._response(start + places[0])
        for place, size in zip(places.tolist(), sizes.tolist(), strict=True):
            a, b = max(place - REACH, 0), min(place + REACH + 1, len(remaining))
            remaining[a:b] += size * response[a - place + REACH : b - place + REACH]

    def _local_scatter(self, residual: Floats, trend: Floats, rows: slice) -> Floats:
        """The trained scatter, raised in noisy hours, at changes of slope, over missed readings and at both ends."""
        # 0.6745 turns a median absolute residual into a standard deviation; 1.25 allows for that estimate's own noise.
        local = running_median(np.abs(residual), _LOCAL_REACH) / 0.6745 / 1.25
        # Where a joint opens or closes the level turns a corner, which no linear prediction follows.
        padded = np.pad(trend, _BEND_REACH, mode="edge")
        bend = np.abs(padded[2 * _BEND_REACH :] - padded[: -2 * _BEND_REACH])
        corner = _BEND_SHARE * np.maximum(bend - 2 * self._usual_bend[rows], 0)
        scatter = np.hypot(np.maximum(self.scatter[rows], local), corner)
        scatter *= np.sqrt(self.timeline.interval[rows].clip(1, GAP_SPACINGS))
        scatter[:REACH] *= 2
        scatter[-REACH:] *= 2
        return np.asarray(scatter)


def _resolution(changes: Floats) -> float:
    """The rounding step: the tenth smallest non-zero difference. Zero unless over a tenth of them are zero."""
    sizes = np.abs(changes[changes != 0])
    return float(np.partition(sizes, 9)[9]) if len(sizes) >= 10 and len(sizes) < 0.9 * len(changes) else 0.0


def _thermometer_outages(timeline: Timeline, temperatures_c: Floats) -> Flags:
    """Flags readings near which a thermometer is missing that worked in the training period, or the reverse."""
    unusual = np.zeros(len(timeline.day))
    begin, end = timeline.training.T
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
    """Splits ascending indices wherever two are more than `apart` from each other, and caps each group's length."""
    if len(places) < 2:
        return [places] if len(places) else []
    cuts = [0, *(np.flatnonzero(places[1:] - places[:-1] > apart) + 1).tolist(), len(places)]
    return [places[a : min(a + _LARGEST_CLUSTER, b)] for c, b in pairwise(cuts) for a in range(c, b, _LARGEST_CLUSTER)]
