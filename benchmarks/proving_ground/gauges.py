"""Simulated strain and crack gauges, and what the engineer writes about them in the bridge file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .codes import Floats
from .sections import STEEL_MPA


@dataclass(frozen=True)
class Gauge:
    """A strain gauge reading um/m or, with a true free length, a crack gauge reading mm."""

    gain: float
    noise: float
    resolution: float
    per_kelvin: float
    free_length_mm: float | None = None
    stated_length_mm: float | None = None
    proof_load: bool = False

    @property
    def is_crack(self) -> bool:
        return self.free_length_mm is not None

    def read(self, rng: np.random.Generator, stress_mpa: Floats, temperature_c: Floats) -> NDArray[np.float32]:
        """Readings for stresses above that at decompression: a row per burst, with one temperature each."""
        values = rng.standard_normal(stress_mpa.shape, np.float32) * self.noise
        values += stress_mpa * (self.gain * (self.free_length_mm or 1e6) / STEEL_MPA)
        values += self.per_kelvin * (temperature_c[:, None] - 10)
        return (np.rint(values / self.resolution) * self.resolution).ravel()

    def channel_settings(self) -> dict[str, Any]:
        kind, unit = ("displacement", "mm") if self.is_crack else ("strain", "um/m")
        return {"kind": kind, "unit": unit, "gate": 7 * self.noise + self.resolution}

    def joint_settings(self, face: str) -> dict[str, Any]:
        if self.stated_length_mm is None:
            return {"model": "steel_strain", "modulus_mpa": STEEL_MPA}
        settings = {"model": "crack_opening", "modulus_mpa": STEEL_MPA, "face": face}
        if self.proof_load:
            opening_mm = 20 * self.stated_length_mm / STEEL_MPA
            return settings | {"proof_load": {"opening_mm": opening_mm, "stress_range_mpa": 20}}
        return settings | {"free_length_mm": self.stated_length_mm}


def draw_strain_gauge(rng: np.random.Generator) -> Gauge:
    return Gauge(rng.normal(1, 0.02), rng.uniform(0.2, 0.8), float(rng.choice([0.1, 0.5])), rng.normal(0, 0.5))


def draw_crack_gauge(rng: np.random.Generator, free_length_mm: float, proof_load: bool) -> Gauge:
    """A proof load takes in the gain and errs by about 3 %. A guessed length errs by about 40 %."""
    gain = rng.normal(1, 0.02)
    error = gain * rng.normal(1, 0.03) if proof_load else rng.lognormal(0, 0.35)
    noise_mm, resolution_mm = rng.uniform(5e-5, 2.5e-4), float(rng.choice([5e-5, 2e-4]))
    return Gauge(gain, noise_mm, resolution_mm, rng.normal(0, 3e-4), free_length_mm, free_length_mm * error, proof_load)
