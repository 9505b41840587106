"""Whether a jump stayed: the day after it against the day before, hour for hour and at equal temperature."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.cracks.fitting import running_median, spread, whitened
from spanwatch.analysis.cracks.thermal import Hours, robust_fit, thermal_state, with_bends
from spanwatch.core.arrays import DAY_NS, HOUR_NS, Flags, Floats, Ints

_DAY_H = 24
_END_H = 6
_FURTHEST_DAYS = 15
_FEWEST_PAIRS = 24


@dataclass(frozen=True)
class Change:
    """The median change of some hours against the same hours on an earlier day."""

    size: float
    scatter: float  # when nothing happens


@dataclass(frozen=True)
class Lasting:
    overall: Change  # against the day before the jump
    early: Change  # against the day before that: small if the jump only ended a load's stay
    late: Change  # of the last hours alone: small if the level has come back
    wander: float  # scatter of a whole day against the day before


def lasting_change(hours: Hours, earliest_ns: int, time_ns: int) -> Lasting | None:
    """For a jump between the two times, from hours that end a day or two after it. None if too few compare."""
    before = hours.time_ns + HOUR_NS <= earliest_ns
    after = hours.time_ns >= time_ns
    known = np.isfinite(hours.level)
    if not (after & known).any() or (before & known).sum() < _FEWEST_PAIRS:
        return None
    residual, strangeness = _residual(hours, before & known, after & known)
    known = np.isfinite(residual)
    usual = _usual_changes(residual[before])
    later = np.flatnonzero(after & known)
    if len(usual) < _FEWEST_PAIRS or not len(later):
        return None

    def change(these: Ints, until_ns: int) -> Change | None:
        those = these[:, None] - _DAY_H * np.arange(1, _FURTHEST_DAYS)
        fits = (those >= 0) & (known & (hours.time_ns + HOUR_NS <= until_ns))[those.clip(0)]
        these, those = these[fits.any(axis=1)], those[np.arange(len(these)), fits.argmax(axis=1)][fits.any(axis=1)]
        if not len(these):
            return None
        unusual = np.sqrt(np.mean(np.sum((strangeness[these] - strangeness[those]) ** 2, axis=1)))
        # The fit has seen the usual changes, and the fewer they are the more it flatters them.
        doubt = (1 + 200 / len(usual)) * max(unusual, (np.mean(these - those) / _DAY_H) ** 0.3)
        return Change(float(np.median(residual[these] - residual[those])), _scatter(usual, len(these)) * float(doubt))

    second_day = later[hours.time_ns[later] >= time_ns + DAY_NS]
    overall, early = change(later, earliest_ns), change(later, earliest_ns - DAY_NS)
    late = change(second_day if len(second_day) > _END_H else later[-_END_H:], earliest_ns)
    return Lasting(overall, early, late, _scatter(usual, _DAY_H)) if overall and early and late else None


def day_to_day_scatter(hours: Hours) -> float | None:
    """How far the level at equal temperature differs from that of a day before."""
    known = np.isfinite(hours.level)
    usual = _usual_changes(_residual(hours, known, known)[0] if known.any() else hours.level)
    return _scatter(usual, _DAY_H) if len(usual) >= _FEWEST_PAIRS else None


def _usual_changes(residual: Floats) -> Floats:
    changes = residual[_DAY_H:] - residual[:-_DAY_H]
    return np.asarray(changes[np.isfinite(changes)])


def _scatter(usual: Floats, length: int) -> float:
    """Of the median of so many consecutive changes."""
    return max(spread(running_median(usual, min(length, _DAY_H) // 2)), spread(usual) / 2)


def _residual(hours: Hours, before: Flags, after: Flags) -> tuple[Floats, Floats]:
    """The level less what the thermometers that worked on both sides explain.

    Also the regressors, scaled so that an ordinary change from one day to the next has length one.
    """
    unexplained = hours.level, np.zeros((len(hours.level), 1))
    working = np.isfinite(hours.temperatures_c)
    chosen = (working[before].mean(axis=0) > 0.5) & (working[after].mean(axis=0) > 0.7)
    if not chosen.any():
        return unexplained
    state = thermal_state(hours.temperatures_c[:, chosen])
    learn = before & np.isfinite(state).all(axis=1)
    # Day-to-day changes, so that neither slow wander nor an earlier step bends the fit.
    pairs = np.flatnonzero(learn[_DAY_H:] & learn[:-_DAY_H])
    if len(pairs) < _FEWEST_PAIRS:
        return unexplained

    def day_to_day(values: Floats) -> Floats:
        return values[pairs + _DAY_H] - values[pairs]

    regressors = with_bends(state, hours.level, learn, day_to_day)
    moved = day_to_day(regressors)
    return hours.level - regressors @ robust_fit(moved, day_to_day(hours.level))[0], whitened(regressors, moved)
