"""The drift detector: slow change of the level at equal temperature."""

from dataclasses import replace
from itertools import product

import numpy as np

from spanwatch.analysis.cracks.fitting import fold_grams, group_means, quantile, robust_scale, solve_ridge, whitened
from spanwatch.analysis.cracks.record import Findings, Limits
from spanwatch.analysis.cracks.slow import LEARNING, Comparison, find_persistent_change
from spanwatch.analysis.cracks.thermal import Hours, gradients, robust_fit, thermal_state, with_hinges
from spanwatch.core.arrays import DAY_NS, Flags, Floats, Ints
from spanwatch.core.text import Text

_THRESHOLD_SIGMAS = 5.0  # of the cross-validated daily means
_FOLDS = 4
_MARGIN = 0.05  # of each temperature's training range, by which it may be exceeded
_LEVERAGE_QUANTILE = 0.98  # of the training hours; beyond it the regression would extrapolate
_MIN_UPTIME = 0.7  # of the best thermometer's hours, for another to be used
_MIN_COMPARABLE = 0.3  # of a day's hours must be within the training range for the day to be judged
_MIN_HOURS_A_DAY = 3  # on average over the reference period, for a fit to be made
# Seasons move a structure in ways that a part of the year cannot show: allow this share of the movement seen.
_SEASONAL_SHARE, _LEAST_SHARE = 0.2, 0.02

_NO_THERMOMETER = Text(
    "No thermometer has data for this channel; name some in `temperatures`.",
    "Für diesen Kanal liegen keine Temperaturen vor; Messstellen unter `temperatures` angeben.",
)
_OUT_OF_RANGE = Text(
    "The temperatures of the last week are missing or outside those learnt.",
    "Die Temperaturen der letzten Woche fehlen oder liegen außerhalb des angelernten Bereichs.",
)


def find_drift(hours: Hours, offsets: tuple[tuple[int, float], ...], limits: Limits) -> Findings:
    """Finds drift of the hourly level, after subtracting `offsets`: the (time, size) of steps and re-zeroing.

    An offset of unknown size (NaN) starts a new reference period.
    """
    if not np.isfinite(hours.temperatures_c).any():
        return Findings("unavailable", _NO_THERMOMETER)
    level = _without_offsets(hours, offsets)
    starts = [hours.time_ns[0], *(time_ns for time_ns, size in offsets if np.isnan(size))]
    findings = Findings("learning", LEARNING)
    for start, stop in zip(starts, [*starts[1:], hours.time_ns[-1] + 1], strict=True):
        rows = slice(*np.searchsorted(hours.time_ns, [start, stop]))
        model = _Model(Hours(hours.time_ns[rows], level[rows], hours.temperatures_c[rows]), limits.min_drift)
        latest = find_persistent_change("drift", model.days, model.compare, limits.direction, _OUT_OF_RANGE)
        kept = tuple(event for event in findings.events if event.confirmed_ns is not None)
        findings = replace(latest, events=kept + latest.events)
    return findings


def _without_offsets(hours: Hours, offsets: tuple[tuple[int, float], ...]) -> Floats:
    level = hours.level.copy()
    for time_ns, size in offsets:
        after = int(np.searchsorted(hours.time_ns, time_ns, side="right"))
        level[after:] -= np.nan_to_num(size)
        level[max(after - 1, 0) : after] = np.nan  # the hour that holds both levels
    return level


def compensated_level(hours: Hours, offsets: tuple[tuple[int, float], ...]) -> Floats:
    """The hourly level less its temperature effect, for a chart. It keeps steps, starts at zero and is NaN if unknown.

    The regression uses the whole record, with each week centred on its own mean so that drift is not fitted away.
    """
    result = np.full(len(hours.level), np.nan)
    level = _without_offsets(hours, offsets)
    working = np.isfinite(hours.temperatures_c[np.isfinite(level)])
    chosen = working.sum(axis=0) >= max(0.8 * working.sum(axis=0).max(initial=0), 1)
    state = thermal_state(hours.temperatures_c[:, chosen])
    known = np.isfinite(level) & np.isfinite(state).all(axis=1)
    if not chosen.any() or known.sum() < 48:
        return result
    week = np.flatnonzero(known) // (7 * 24)
    starts = np.flatnonzero(np.diff(week, prepend=-1))
    lengths = np.diff(starts, append=len(week))

    def within_weeks(values: Floats) -> Floats:
        means = (np.add.reduceat(values[known], starts).T / lengths).T
        return np.asarray(values[known] - np.repeat(means, lengths, axis=0))

    regressors = with_hinges(state, level, known, within_weeks)
    weights, _ = robust_fit(within_weeks(regressors), within_weeks(level))
    result[known] = (hours.level - regressors @ weights)[known]
    return np.asarray(result - np.median(result[known][:24]))


class _Model:
    def __init__(self, hours: Hours, min_drift: float) -> None:
        self.hours, self.min_drift = hours, min_drift
        count, thermometers = hours.temperatures_c.shape
        self.state = thermal_state(hours.temperatures_c).reshape(count, -1 if count else 0, thermometers)
        self.working = np.isfinite(hours.temperatures_c) & np.isfinite(hours.level)[:, None]
        self.days: Ints = np.unique(hours.time_ns[self.working.any(axis=1)] // DAY_NS)
        self.day = np.searchsorted(self.days, hours.time_ns // DAY_NS).clip(max=len(self.days) - 1)

    def compare(self, reference_days: int, count: int) -> Comparison:
        """Compares the first `count` days with the reference period, using the thermometers that worked in both."""
        share = np.array([np.bincount(self.day, column)[:count] for column in self.working.T]).T
        share = share / share.max(axis=1, keepdims=True)
        usable = (share > _MIN_UPTIME) & (share[:reference_days].mean(axis=0) > _MIN_UPTIME)
        figures = np.full((3, count), np.nan)
        for chosen in np.unique(usable[reference_days:], axis=0):
            if chosen.any():
                days = (usable == chosen).all(axis=1)
                figures[:, days] = self._compare_with(chosen, reference_days, days)[:, days]
        return Comparison(*figures)

    def _compare_with(self, chosen: Flags, reference_days: int, days: Flags) -> Floats:
        """Departure, threshold and scatter for each of the days flagged."""
        count, wanted = len(days), np.zeros(len(self.days), bool)
        wanted[:count], wanted[:reference_days] = days, True
        rows = wanted[self.day] & np.isfinite(self.hours.level) & np.isfinite(self.state[:, :, chosen]).all(axis=(1, 2))
        state, level, day = self.state[rows][:, :, chosen], self.hours.level[rows], self.day[rows]
        train = day < reference_days
        if train.sum() < _MIN_HOURS_A_DAY * reference_days:
            return np.full((3, count), np.nan)
        present, state = state[:, 0], state.reshape(len(day), -1)
        regressors = with_hinges(state, level, train, lambda values: values[train] - values[train].mean(axis=0))
        comparable = _within_training_range(np.hstack([state, gradients(present)]), regressors, train)
        weights, scatter = _fit(regressors[train], state.shape[1], level[train], day[train])
        residual = np.where(comparable, level - regressors @ weights[1:] - weights[0], np.nan)
        enough = np.bincount(day, comparable, count) >= _MIN_COMPARABLE * np.bincount(day, minlength=count)
        departure = np.where(enough, group_means(day, residual, count), np.nan)
        movement = quantile(level[train], 0.99) - quantile(level[train], 0.01)
        seasonal = max(_SEASONAL_SHARE * (1 - reference_days / 365), _LEAST_SHARE) * movement
        threshold = max(_THRESHOLD_SIGMAS * scatter, seasonal, self.min_drift, 1e-9)
        return np.array([departure, np.full(count, threshold), np.full(count, scatter)])


def _within_training_range(weather: Floats, regressors: Floats, train: Flags) -> Flags:
    """Flags the hours within the training range, both in each temperature and in leverage (Mahalanobis distance)."""
    low, high = weather[train].min(axis=0), weather[train].max(axis=0)
    margin = _MARGIN * (high - low)
    centred = regressors - regressors[train].mean(axis=0)
    leverage = np.sum(whitened(centred, centred[train]) ** 2, axis=1)
    within = ((weather >= low - margin) & (weather <= high + margin)).all(axis=1)
    return np.asarray(within & (leverage <= quantile(leverage[train], _LEVERAGE_QUANTILE)))


def _fit(regressors: Floats, linear: int, level: Floats, day: Ints) -> tuple[Floats, float]:
    """The intercept and weights, and the cross-validated scatter of the daily mean residuals.

    The hinge columns, which follow the first `linear` ones, are used if they lower that scatter. A linear trend is
    fitted too if it halves the scatter: the reference period was then drifting itself, and its middle counts as zero.
    """
    mean = float(level.mean())
    table = np.column_stack([day - day.mean(), np.ones(len(day)), regressors, level - mean])
    inliers = robust_fit(table[:, :-1], table[:, -1])[1]
    folds = np.array_split(np.arange(len(day)), _FOLDS)
    grams = fold_grams([table[fold[inliers[fold]]] for fold in folds])
    fits = []
    for first, stop in product((0, 1), (2 + linear, table.shape[1] - 1)):
        used, weights = slice(first, stop), np.zeros((_FOLDS + 1, table.shape[1] - 1))
        weights[:, used] = solve_ridge(grams[:, used, used], grams[:, used, -1], 1e-4)
        errors = [table[fold, -1] - table[fold, :-1] @ others for fold, others in zip(folds, weights, strict=False)]
        daily = group_means(day, np.concatenate(errors), int(day[-1]) + 1)
        scatter = robust_scale(daily[np.isfinite(daily)])
        fits.append((scatter * (1 if first else 2), scatter, weights[-1, 1:]))
    _, scatter, best = min(fits, key=lambda fitted: fitted[0])
    best[0] += mean
    return best, scatter
