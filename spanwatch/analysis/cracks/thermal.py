"""Regressors that explain a channel's hourly level by temperature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.cracks.fitting import fit, robust_scale, trailing_mean
from spanwatch.core.arrays import HOUR_NS, WINDOW_NS, Flags, Floats, Ints

_LAGS_H = (2, 4, 9, 24, 72)
_KNOTS = (0.3, 0.55, 0.7, 0.8, 0.88, 0.95)  # quantiles of the temperature index at which the slope may change
_RECOVERY_H = 6  # most hours left out after a gap, while the trailing means rest on filled-in values
_INLIER_SIGMAS = 3  # rows with larger residuals are left out of the second fit
_REFINEMENTS = 3
_RIDGE = 1e-5


@dataclass(frozen=True)
class Hours:
    """Medians of every hour from the first to the last; NaN where there was no data."""

    time_ns: Ints
    level: Floats
    temperatures_c: Floats


def hourly(time_ns: Ints, level: Floats, temperatures_c: Floats) -> Hours:
    """The hourly medians of a record's windows, of which there must be at least one."""
    first, per_hour = int(time_ns[0] // HOUR_NS), HOUR_NS // WINDOW_NS
    length = int(time_ns[-1] // HOUR_NS) - first + 1
    grid = np.full((1 + temperatures_c.shape[1], length * per_hour), np.nan)
    grid[:, time_ns // WINDOW_NS - first * per_hour] = np.vstack([level, temperatures_c.T])
    ranked = np.sort(grid.reshape(-1, per_hour), axis=1)
    known, rows = np.isfinite(ranked).sum(axis=1), np.arange(len(ranked))
    medians = ((ranked[rows, (known - 1) // 2] + ranked[rows, known // 2]) / 2).reshape(-1, length)
    return Hours((first + np.arange(length)) * HOUR_NS, medians[0], medians[1:].T)


def thermal_state(temperatures_c: Floats) -> Floats:
    """A row per hour: the temperatures, then their trailing means for each lag. NaN in and just after a gap."""
    bridged, current = temperatures_c.copy(), temperatures_c.copy()
    for column, (filled, trusted) in enumerate(zip(bridged.T, current.T, strict=True)):
        known = np.flatnonzero(np.isfinite(temperatures_c[:, column]))
        for gap in np.flatnonzero(np.diff(known) > 1).tolist():
            last, first = int(known[gap]), int(known[gap + 1])
            _bridge(filled, last, first)
            trusted[first : first + min((first - last) // 7, _RECOVERY_H)] = np.nan
    return np.hstack([current, *(trailing_mean(bridged, lag) for lag in _LAGS_H)])


def _bridge(values: Floats, last: int, first: int) -> None:
    """Fills the hours between `last` and `first` in place with the previous day's curve, tilted to meet both."""
    steps = np.arange(first - last + 1)
    curve = values[last - 24 + steps % 24] if last >= 24 and np.isfinite(values[last - 24]) else 0.0 * steps
    values[last : first + 1] = curve + np.linspace(values[last] - curve[0], values[first] - curve[-1], len(steps))


def gradients(temperatures_c: Floats) -> Floats:
    """Each thermometer (column) less the mean of all, in K. With fewer than three, the redundant first is left out."""
    differences = temperatures_c - temperatures_c.mean(axis=1, keepdims=True)
    return np.asarray(differences[:, 1:] if differences.shape[1] < 3 else differences)


def with_hinges(state: Floats, level: Floats, train: Flags, contrast: Callable[[Floats], Floats]) -> Floats:
    """The centred `state`, followed by hinge functions that model the change of slope when a joint opens.

    The hinges act on one linear index of the temperatures, found by projection pursuit on the hours flagged in `train`.
    `contrast` maps hourly rows to the rows that are fitted, such as day-to-day differences.
    """
    state = state - state[train].mean(axis=0)
    width, plain, target = state.shape[1], contrast(state), contrast(level)

    def trial(index: Floats) -> tuple[float, Floats, Floats, Floats, Floats, Flags]:
        ranked = np.sort(index[train])
        hinges = np.maximum(index[:, None] - ranked[(np.array(_KNOTS) * len(ranked)).astype(int)], 0)
        table = np.hstack([plain, contrast(hinges)])
        weights, inliers = robust_fit(table, target)
        return float(np.abs(target - table @ weights).mean()), index, hinges, table, weights, inliers

    starts = [state @ fit(plain, target, 1e-3), *gradients(state[:, : width // (len(_LAGS_H) + 1)]).T[:4]]
    best = min(map(trial, starts), key=lambda fitted: fitted[0])
    for _ in range(_REFINEMENTS):
        error, index, hinges, table, weights, inliers = best
        slope = (hinges > 0) @ weights[width:]
        correction = fit(np.hstack([table, contrast(state * slope[:, None])])[inliers], target[inliers], 1e-4)[-width:]
        refined = trial(index + state @ correction)
        if refined[0] > 0.97 * error:
            break
        best = refined
    return np.hstack([state, best[2]])


def robust_fit(regressors: Floats, target: Floats) -> tuple[Floats, Flags]:
    """Least-squares weights, refitted once without the outliers, and the flags of the inliers."""
    residuals = target - regressors @ fit(regressors, target, _RIDGE)
    inliers = np.abs(residuals) <= _INLIER_SIGMAS * robust_scale(residuals)
    return fit(regressors[inliers], target[inliers], _RIDGE), inliers
