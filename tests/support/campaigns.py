"""Simulated monitoring campaigns at a coupling joint whose opening gradient is known."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.joints.movements import tally_movements
from spanwatch.core.arrays import MINUTE_NS
from spanwatch.core.times import parse_time

JUNE = parse_time("2025-06-01")
LORRY_WEIGHTS = np.array([0.5, 0.78, 1.0, 0.75, 0.8])


@dataclass(frozen=True)
class Campaign:
    """A burst every `every_min` minutes. Lorries arrive at random; rates are per burst."""

    opens_at_k: float | None = 4.0
    days: int = 30
    every_min: int = 1
    day_rate: float = 0.8
    night_rate: float = 0.08
    closed_mm: float = 0.008  # under the heaviest type of lorry
    scatter: float = 0.2  # of the logarithm of a lorry's weight
    rise_per_k: float = 0.6
    power: float = 1.0
    levels_off_k: float = np.inf
    noise_mm: float = 0.0002
    samples: int = 50
    start_ns: int = JUNE

    def minutes(self, seed):
        """Time, gradient, and the largest movement that a vehicle causes in each burst."""
        rng = np.random.default_rng(seed)
        minute = np.arange(0, self.days * 1440, self.every_min)
        hour, day = minute / 60 % 24, minute / 1440
        noons = np.arange(self.days + 1)
        sun = np.interp(day - 0.6, noons, rng.uniform(0.25, 1, len(noons)))
        weather = np.interp(day, noons, rng.normal(0, 0.7, len(noons)))
        delta_t_k = weather + sun * (3.5 + 5.5 * np.cos((hour - 15) * np.pi / 12))

        daytime = np.clip(0.5 + 1.5 * np.cos((hour - 13) * np.pi / 12), 0, 1) * np.where(day % 7 >= 6, 0.15, 1)
        arrivals = rng.poisson(self.night_rate + (self.day_rate - self.night_rate) * daytime)
        lorries = rng.choice(LORRY_WEIGHTS, arrivals.sum(), p=[0.3, 0.1, 0.35, 0.15, 0.1])
        heaviest = rng.uniform(0.02, 0.08, len(minute)) * (self.day_rate > 0)  # cars
        np.maximum.at(
            heaviest,
            np.repeat(np.arange(len(minute)), arrivals),
            lorries * rng.lognormal(0, self.scatter, len(lorries)),
        )

        beyond = 0 if self.opens_at_k is None else np.clip(delta_t_k - self.opens_at_k, 0, self.levels_off_k)
        movement_mm = self.closed_mm * heaviest * (1 + self.rise_per_k * beyond**self.power)
        return self.start_ns + minute * MINUTE_NS, delta_t_k, movement_mm

    def tally(self, seed, side=1):
        time_ns, delta_t_k, movement_mm = self.minutes(seed)
        rng = np.random.default_rng([seed, 1])
        noise = self.noise_mm * rng.standard_normal((997, self.samples))
        pick = rng.integers(len(noise), size=len(time_ns))
        low, high = noise.min(axis=1)[pick], np.maximum(noise.max(axis=1)[pick], movement_mm + noise[pick, 0])
        measured_k = side * delta_t_k + rng.normal(0, 0.1, len(time_ns))
        return tally_movements(time_ns, measured_k, np.full(len(low), self.samples), low, np.zeros(len(low)), high)
