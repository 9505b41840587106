"""The level that temperature explains, hour by hour."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.cracks.fitting import fit, spread, trailing_mean
from spanwatch.core.arrays import HOUR_NS, WINDOW_NS, Flags, Floats, Ints

_LAGS_H = (2, 4, 9, 24, 72)
_KNOTS = (0.3, 0.55, 0.7, 0.8, 0.88, 0.95)  # shares of the time that the joint spends below each bend
_RECOVERY_H = 6
_REFINEMENTS = 3
_RIDGE = 1e-5


@dataclass(frozen=True)
class Hours:
    """Medians of every hour from the first to the last; NaN where there was no data."""

    time_ns: Ints
    level: Floats
    temperatures_c: Floats


def hourly(time_ns: Ints, level: Floats, temperatures_c: Floats) -> Hours:
    first, per_hour = int(time_ns[0] // HOUR_NS), HOUR_NS // WINDOW_NS
    length = int(time_ns[-1] // HOUR_NS) - first + 1
    grid = np.full((1 + temperatures_c.shape[1], length * per_hour), np.nan)
    grid[:, time_ns // WINDOW_NS - first * per_hour] = np.vstack([level, temperatures_c.T])
    ranked = np.sort(grid.reshape(-1, per_hour), axis=1)
    known, rows = np.isfinite(ranked).sum(axis=1), np.arange(len(ranked))
    medians = ((ranked[rows, (known - 1) // 2] + ranked[rows, known // 2]) / 2).reshape(-1, length)
    return Hours((first + np.arange(length)) * HOUR_NS, medians[0], medians[1:].T)


def thermal_state(temperatures_c: Floats) -> Floats:
    """Hourly temperatures, and their means over the hours and days before. NaN in a gap and just after a long one."""
    bridged, current = temperatures_c.copy(), temperatures_c.copy()
    for column, (filled, trusted) in enumerate(zip(bridged.T, current.T, strict=True)):
        known = np.flatnonzero(np.isfinite(temperatures_c[:, column]))
        for gap in np.flatnonzero(np.diff(known) > 1).tolist():
            last, first = int(known[gap]), int(known[gap + 1])
            _bridge(filled, last, first)
            trusted[first : first + min((first - last) // 7, _RECOVERY_H)] = np.nan
    return np.hstack([current, *(trailing_mean(bridged, lag) for lag in _LAGS_H)])


def _bridge(values: Floats, last: int, first: int) -> None:
    """Fills the hours between two known ones with the course of the day before, tilted to meet both."""
    steps = np.arange(first - last + 1)
    course = values[last - 24 + steps % 24] if last >= 24 and np.isfinite(values[last - 24]) else 0.0 * steps
    values[last : first + 1] = course + np.linspace(values[last] - course[0], values[first] - course[-1], len(steps))


def gradients(temperatures_c: Floats) -> Floats:
    """Each thermometer against the mean of all."""
    differences = temperatures_c - temperatures_c.mean(axis=1, keepdims=True)
    return np.asarray(differences[:, 1:] if differences.shape[1] < 3 else differences)


def with_bends(state: Floats, level: Floats, learn: Flags, contrast: Callable[[Floats], Floats]) -> Floats:
    """Regressors for a joint that opens: the state, then bends along the mix of temperatures that opens it.

    That mix is found by projection pursuit. `contrast` turns rows of every hour into the rows that are fitted.
    """
    state = state - state[learn].mean(axis=0)
    width, plain, target = state.shape[1], contrast(state), contrast(level)

    def trial(drive: Floats) -> tuple[float, Floats, Floats, Floats, Floats, Flags]:
        ranked = np.sort(drive[learn])
        bends = np.maximum(drive[:, None] - ranked[(np.array(_KNOTS) * len(ranked)).astype(int)], 0)
        table = np.hstack([plain, contrast(bends)])
        weights, ordinary = robust_fit(table, target)
        return float(np.abs(target - table @ weights).mean()), drive, bends, table, weights, ordinary

    starts = [state @ fit(plain, target, 1e-3), *gradients(state[:, : width // (len(_LAGS_H) + 1)]).T[:4]]
    best = min(map(trial, starts), key=lambda fitted: fitted[0])
    for _ in range(_REFINEMENTS):
        error, drive, bends, table, weights, ordinary = best
        slope = (bends > 0) @ weights[width:]
        turn = fit(np.hstack([table, contrast(state * slope[:, None])])[ordinary], target[ordinary], 1e-4)[-width:]
        turned = trial(drive + state @ turn)
        if turned[0] > 0.97 * error:
            break
        best = turned
    return np.hstack([state, best[2]])


def robust_fit(regressors: Floats, target: Floats) -> tuple[Floats, Flags]:
    """Least squares, repeated without the rows that it misses by far; and which rows were kept."""
    errors = target - regressors @ fit(regressors, target, _RIDGE)
    ordinary = np.abs(errors) <= 3 * spread(errors)
    return fit(regressors[ordinary], target[ordinary], _RIDGE), ordinary
