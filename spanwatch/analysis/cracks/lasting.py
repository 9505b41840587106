"""Measures whether a jump lasted, by comparing the same hours of the days before and after it at equal temperature."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.cracks.fitting import robust_scale, running_median, whitened
from spanwatch.analysis.cracks.thermal import Hours, robust_fit, thermal_state, with_hinges
from spanwatch.core.arrays import DAY_NS, HOUR_NS, Flags, Floats, Ints

_DAY_H = 24
_END_H = 6
_FURTHEST_DAYS = 15
_FEWEST_PAIRS = 24  # a day's worth of hours with a value 24 hours earlier
_IN_SAMPLE_PAIRS = 200  # in-sample residuals understate the scatter when they are few, so widen it by 1 + 200 / n
_LAG_EXPONENT = 0.3  # the scatter grows with this power of the days between the hours compared
_MIN_UPTIME_BEFORE, _MIN_UPTIME_AFTER = 0.5, 0.7  # shares of the hours that a thermometer needs to be used


@dataclass(frozen=True)
class Change:
    """The median change of some hours against the same hours on an earlier day."""

    size: float
    scatter: float


@dataclass(frozen=True)
class Lasting:
    overall: Change  # against the day before the jump
    early: Change  # against the day before that: small if the jump was only a load leaving
    late: Change  # of the last hours alone: small if the level has come back
    daily_scatter: float  # scatter of a whole day against the day before


def lasting_change(hours: Hours, earliest_ns: int, time_ns: int) -> Lasting | None:
    """The day-to-day changes across a jump between `earliest_ns` and `time_ns`; None if too few hours compare.

    `hours` must end a day or two after the jump.
    """
    before = hours.time_ns + HOUR_NS <= earliest_ns
    after = hours.time_ns >= time_ns
    known = np.isfinite(hours.level)
    if not (after & known).any() or (before & known).sum() < _FEWEST_PAIRS:
        return None
    residual, white = _residual(hours, before & known, after & known)
    known = np.isfinite(residual)
    usual = _usual_changes(residual[before])
    later = np.flatnonzero(after & known)
    if len(usual) < _FEWEST_PAIRS or not len(later):
        return None

    def change(new: Ints, until_ns: int) -> Change | None:
        old = new[:, None] - _DAY_H * np.arange(1, _FURTHEST_DAYS)
        fits = (old >= 0) & (known & (hours.time_ns + HOUR_NS <= until_ns))[old.clip(0)]
        new, old = new[fits.any(axis=1)], old[np.arange(len(new)), fits.argmax(axis=1)][fits.any(axis=1)]
        if not len(new):
            return None
        distance = np.sqrt(np.mean(np.sum((white[new] - white[old]) ** 2, axis=1)))
        inflation = (1 + _IN_SAMPLE_PAIRS / len(usual)) * max(distance, (np.mean(new - old) / _DAY_H) ** _LAG_EXPONENT)
        return Change(float(np.median(residual[new] - residual[old])), _scatter(usual, len(new)) * float(inflation))

    second_day = later[hours.time_ns[later] >= time_ns + DAY_NS]
    overall, early = change(later, earliest_ns), change(later, earliest_ns - DAY_NS)
    late = change(second_day if len(second_day) > _END_H else later[-_END_H:], earliest_ns)
    return Lasting(overall, early, late, _scatter(usual, _DAY_H)) if overall and early and late else None


def day_to_day_scatter(hours: Hours) -> float | None:
    """The scatter of a day's median change from the day before, at equal temperature; None with too few hours."""
    known = np.isfinite(hours.level)
    usual = _usual_changes(_residual(hours, known, known)[0] if known.any() else hours.level)
    return _scatter(usual, _DAY_H) if len(usual) >= _FEWEST_PAIRS else None


def _usual_changes(residual: Floats) -> Floats:
    changes = residual[_DAY_H:] - residual[:-_DAY_H]
    return np.asarray(changes[np.isfinite(changes)])


def _scatter(usual: Floats, length: int) -> float:
    """The scatter of the median of `length` consecutive changes."""
    return max(robust_scale(running_median(usual, min(length, _DAY_H) // 2)), robust_scale(usual) / 2)


def _residual(hours: Hours, before: Flags, after: Flags) -> tuple[Floats, Floats]:
    """The level less its regression on the thermometers that worked on both sides of the jump.

    Also gives the regressors, whitened so that a typical day-to-day difference has length one.
    """
    unexplained = hours.level, np.zeros((len(hours.level), 1))
    working = np.isfinite(hours.temperatures_c)
    chosen = (working[before].mean(axis=0) > _MIN_UPTIME_BEFORE) & (working[after].mean(axis=0) > _MIN_UPTIME_AFTER)
    if not chosen.any():
        return unexplained
    state = thermal_state(hours.temperatures_c[:, chosen])
    train = before & np.isfinite(state).all(axis=1)
    # Fit day-to-day differences, so that neither drift nor an earlier step biases the weights.
    pairs = np.flatnonzero(train[_DAY_H:] & train[:-_DAY_H])
    if len(pairs) < _FEWEST_PAIRS:
        return unexplained

    def day_to_day(values: Floats) -> Floats:
        return values[pairs + _DAY_H] - values[pairs]

    regressors = with_hinges(state, hours.level, train, day_to_day)
    moved = day_to_day(regressors)
    return hours.level - regressors @ robust_fit(moved, day_to_day(hours.level))[0], whitened(regressors, moved)
