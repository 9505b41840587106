"""Simulated vehicles in one lane, and the moment that they cause at the joint.

Time is cut into slots that hold at most one vehicle each, so lorries follow closely in dense traffic but never collide.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .beam import GRID_M, Beam
from .codes import FLM4_LORRIES, Floats
from .weather import DAY_S, YEAR_S

SLOT_S = 2.5
_VAN, _CAR = 5, 6
_VEHICLES = (*FLM4_LORRIES, ((3.6,), (15, 20)), ((2.7,), (8, 7)))
_SPEED_SCATTER = 0.12
_BY_HOUR = np.array([3, 3, 3, 4, 6, 10, 13, 14, 15, 16, 16, 16, 16, 16, 15, 15, 14, 12, 10, 8, 7, 5, 4, 3])
_BY_WEEKDAY = np.array([1.2, 1.3, 1.3, 1.3, 1.15, 0.5, 0.25])


@dataclass(frozen=True)
class Traffic:
    """The traffic of one period. Loads are multiples of the lorries of load model 4."""

    lorries_per_year: float
    mix: tuple[float, ...]
    mean_load: float
    load_scatter: float
    overloaded_share: float
    light_per_lorry: float
    speed_m_s: float

    def lorry_chance(self, time_s: Floats) -> Floats:
        """The chance that a slot at each time holds a lorry, by hour, weekday and season."""
        hours = (time_s // 3600).astype(np.int64)
        pattern = _BY_HOUR[hours % 24] / _BY_HOUR.mean() * _BY_WEEKDAY[(hours // 24 + 3) % 7]
        season = 1 - 0.08 * np.cos(2 * np.pi * (time_s - 10 * DAY_S) / YEAR_S)
        return np.minimum(self.lorries_per_year * SLOT_S / YEAR_S * pattern * season, 0.9)

    def lorries(self, quantiles: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Type and load of a lorry for each number between 0 and 1. Evenly spaced numbers give a fair sample."""
        bounds = np.cumsum([0, *self.mix]) / sum(self.mix)
        kinds = np.minimum(np.searchsorted(bounds, quantiles, side="right") - 1, 4)
        rank = (quantiles - bounds[kinds]) / np.diff(bounds)[kinds]
        usual = self.mean_load * (1 + self.load_scatter * ndtri(np.clip(rank, 0.005, 0.995)))
        excess = (rank - 1 + self.overloaded_share) / max(self.overloaded_share, 1e-9)
        return kinds, np.where(excess > 0, usual * (1 + 0.25 * excess), usual)


@dataclass(frozen=True)
class Vehicles:
    """When each vehicle's front axle passes the joint, and its type, load, speed and phase of vibration."""

    time_s: Floats
    kinds: NDArray[np.intp]
    loads: Floats
    speeds_m_s: Floats
    phases: Floats


def fill_slots(
    rng: np.random.Generator, traffic: Traffic, slots_s: Floats, has_lorry: NDArray[np.bool_], quantiles: Floats
) -> Vehicles:
    """Puts the lorries of these quantiles into their slots, and vans and cars into some of the others."""
    light_chance = min(0.5, traffic.light_per_lorry * traffic.lorries_per_year * SLOT_S / YEAR_S)
    taken = has_lorry | (rng.random(len(slots_s)) < light_chance)
    count = int(taken.sum())
    kinds, loads = np.where(rng.random(count) < 0.25, _VAN, _CAR), rng.uniform(0.7, 1.3, count)
    kinds[has_lorry[taken]], loads[has_lorry[taken]] = traffic.lorries(quantiles)
    speeds_m_s = traffic.speed_m_s * (1 + _SPEED_SCATTER * rng.uniform(-1, 1, count))
    return Vehicles(slots_s[taken] + rng.uniform(0, 0.8, count), kinds, loads, speeds_m_s, rng.uniform(0, 7, count))


class Roadway:
    """Turns vehicles into the joint's moment. Each vehicle's moment swings by the share `dynamic` about the static."""

    def __init__(self, beam: Beam, frequency_hz: float, dynamic: float) -> None:
        self.beam, self.frequency_hz, self.dynamic = beam, frequency_hz, dynamic
        self.crossings_knm = np.array([beam.crossing_knm(vehicle) for vehicle in _VEHICLES])
        self.length_m = float(beam.positions_m[-2])

    def crossing_s(self, traffic: Traffic) -> float:
        """The longest time that a vehicle spends on the bridge."""
        return self.length_m / (traffic.speed_m_s * (1 - _SPEED_SCATTER))

    def moment_knm(self, vehicles: Vehicles, time_s: Floats) -> Floats:
        """The moment of all vehicles together at these rising times."""
        enters_s = vehicles.time_s - self.beam.joint_m / vehicles.speeds_m_s
        first = np.searchsorted(time_s, enters_s)
        counts = np.searchsorted(time_s, enters_s + self.length_m / vehicles.speeds_m_s) - first
        samples = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        since_s = (time_s[samples] - np.repeat(enters_s, counts)).astype(np.float32)

        def each(values: Floats) -> NDArray[np.float32]:
            return np.repeat(values.astype(np.float32), counts)

        places = since_s * each(vehicles.speeds_m_s / GRID_M) + each(vehicles.kinds * self.crossings_knm.shape[1] + 0.5)
        swing = 1 + self.dynamic * np.sin(2 * np.pi * self.frequency_hz * since_s + each(vehicles.phases))
        moments_knm = self.crossings_knm.take(places.astype(np.intp)) * (swing * each(vehicles.loads))
        return np.bincount(samples, moments_knm, len(time_s)).astype(np.float64, copy=False)

    def drive(self, rng: np.random.Generator, traffic: Traffic, bursts_s: Floats) -> Floats:
        """The moment under random traffic at these times, which have a row per burst, as one series."""
        lead_s = self.crossing_s(traffic)
        first = np.floor((bursts_s[:, 0] - lead_s) / SLOT_S)
        slots_s = SLOT_S * np.unique(first[:, None] + np.arange((np.ptp(bursts_s[0]) + 2 * lead_s) / SLOT_S + 1))
        has_lorry = rng.random(len(slots_s)) < traffic.lorry_chance(slots_s)
        vehicles = fill_slots(rng, traffic, slots_s, has_lorry, rng.random(has_lorry.sum()))
        return self.moment_knm(vehicles, bursts_s.ravel())
