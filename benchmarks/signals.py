"""Simulated signals for the benchmarks."""

import numpy as np

from spanwatch.core.arrays import Floats

GATE = 5.0


def bridge_like(samples: int, rng: np.random.Generator) -> Floats:
    """Strain in um/m at 100 Hz: a vehicle every ten seconds that sets the deck ringing, a slow swing, and noise."""
    seconds = np.arange(600) / 100
    passage = np.exp(-(((seconds - 2) / 0.6) ** 2)) + 0.08 * np.sin(19 * seconds) * np.exp(-abs(seconds - 2.5))
    signal = rng.normal(0, 0.5, samples + len(passage))
    for start in rng.integers(0, samples, samples // 1000):
        signal[start : start + len(passage)] += rng.lognormal(3.5, 0.7) * passage
    return signal[:samples] + 40 * np.sin(2 * np.pi * np.arange(samples) / samples)
