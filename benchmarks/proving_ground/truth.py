"""The true damage, yearly rate and remaining life, on the design S-N curve.

A fair sample of lorries is driven over the bridge and its moment is counted with the `rainflow` package. Stress
follows moment monotonically, so those are also the cycles of stress at any gradient. Each time of a year of weather
is weighted with its lorries. The daily swings of the gradient, with the day's heavy lorries on top, are counted too.
Every past year is taken to have had the same weather.
"""

from dataclasses import dataclass

import numpy as np
import rainflow

from .bridges import Bridge
from .codes import Floats, cycle_damage, years_in_periods
from .states import Joint, State
from .traffic import SLOT_S, Traffic, fill_slots
from .weather import STEP_S, YEAR_S

_RATE_HZ = 50
_GRADIENT_POINTS = 40


@dataclass(frozen=True)
class Loading:
    """One traffic on one bridge: a lorry's mean cycles of moment, and the year's lorries by gradient."""

    cycles_knm: Floats  # rows of (low, high)
    per_lorry: Floats
    gradients_k: Floats
    lorries: Floats
    daily_cycles_knm: Floats
    per_year: Floats

    def yearly_damage(self, state: State, knm_per_k: float) -> float:
        base_knm = state.permanent_knm + knm_per_k * self.gradients_k
        low, high = (state.curve(ends[:, None] + base_knm) for ends in self.cycles_knm.T)
        daily_mpa = np.diff(state.curve(state.permanent_knm + self.daily_cycles_knm))[:, 0]
        return float(self.per_lorry @ cycle_damage(high - low) @ self.lorries + self.per_year @ cycle_damage(daily_mpa))


@dataclass(frozen=True)
class Truth:
    """`prior` is the damage at the campaign's start, and `damage` that at its end."""

    prior: float
    damage: float
    per_year: float
    remaining_years: float


def count(signal: Floats) -> tuple[Floats, Floats]:
    """Rainflow cycles as rows of (low, high), and their counts."""
    signal = signal[np.r_[True, np.diff(signal) != 0]]
    rising = np.diff(signal) > 0
    turning_points = signal[np.r_[True, rising[1:] != rising[:-1], True]]
    ranges, means, counts = np.array([cycle[:3] for cycle in rainflow.extract_cycles(turning_points.tolist())]).T
    return np.c_[means - ranges / 2, means + ranges / 2], counts


def sample_loading(rng: np.random.Generator, bridge: Bridge, traffic: Traffic, lorries: int) -> Loading:
    """The loading of this traffic, from a sample of so many lorries."""
    time_s, delta_t_k = bridge.year
    chance = traffic.lorry_chance(time_s)
    # Lorries follow as closely as they do on average. Time with no lorry on the bridge is cut out.
    gaps = rng.geometric(rng.choice(chance.ravel(), lorries, p=chance.ravel() / chance.sum()))
    slots = np.cumsum(np.minimum(gaps, int(bridge.roadway.crossing_s(traffic) / SLOT_S) + 1))
    has_lorry = np.bincount(slots) > 0
    quantiles = (rng.permutation(lorries) + 0.5) / lorries
    vehicles = fill_slots(rng, traffic, SLOT_S * np.arange(len(has_lorry)), has_lorry, quantiles)
    cycles_knm, counts = count(bridge.roadway.moment_knm(vehicles, np.arange(0, SLOT_S * slots[-1] + 9, 1 / _RATE_HZ)))

    # Like cycles are merged at their mean, which keeps the sums short.
    cells = np.rint(cycles_knm / np.ptp(cycles_knm) * 60) @ (1, 1000)
    _, cell = np.unique(cells, return_inverse=True)
    totals = np.bincount(cell, counts)
    merged_knm = np.column_stack([np.bincount(cell, counts * ends) / totals for ends in cycles_knm.T])

    weights = chance * STEP_S / SLOT_S
    by_gradient, edges_k = np.histogram(delta_t_k, _GRADIENT_POINTS, weights=weights)

    # The heaviest lorry to be expected within three hours rides on the gradient's moment.
    rank = np.minimum(lorries / (9 * weights), len(counts) - 1).astype(np.intp)
    lows_knm = bridge.knm_per_k * delta_t_k + np.sort(cycles_knm[:, 0])[rank]
    highs_knm = bridge.knm_per_k * delta_t_k + np.sort(cycles_knm[:, 1])[::-1][rank]
    daily = count(np.c_[lows_knm.min(axis=1), highs_knm.max(axis=1)].ravel())
    return Loading(merged_knm, totals / lorries, (edges_k[1:] + edges_k[:-1]) / 2, by_gradient, *daily)


def year_of(time_s: float) -> float:
    return 1970 + time_s / YEAR_S


def find_truth(bridge: Bridge, joint: Joint, loadings: dict[Traffic, Loading], start_s: float, end_s: float) -> Truth:
    """The truth for a campaign between these times."""
    rates = [loadings[traffic].yearly_damage(joint.before, bridge.knm_per_k) for traffic in bridge.traffic]
    per_year = loadings[joint.after.traffic].yearly_damage(joint.after, bridge.knm_per_k)
    prior = float(np.dot(rates, years_in_periods(bridge.opened, year_of(start_s))))
    damage = prior + (rates[-1] * (joint.change_s - start_s) + per_year * (end_s - joint.change_s)) / YEAR_S
    return Truth(prior, damage, per_year, max(0.0, 1 - damage) / per_year)
