"""The readings that a draw's logger delivers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .codes import Floats
from .draws import Draw
from .states import State
from .weather import STEP_S

_BLOCK_SAMPLES = 250_000


@dataclass(frozen=True)
class Readings:
    """Consecutive readings of either the gauges or the thermometers, by channel."""

    time_ns: NDArray[np.int64]
    values: dict[str, NDArray[np.float32]]


# A sensor or crack fault gets each block of readings, the gauges' in order of time, and returns what the logger stores.
Fault = Callable[[Draw, Readings], Readings]


def thermometer_readings(draw: Draw) -> Readings:
    """Readings every 20 minutes, each thermometer with an offset and noise, to 0.01 K."""
    rng = np.random.default_rng([draw.seed, 1])
    temperatures, time_s = draw.bridge.temperatures, draw.campaign.times_s(STEP_S)
    values = {}
    for name, share in draw.campaign.thermometers.items():
        true_c = np.interp(time_s, temperatures.time_s, temperatures.at_depth(share * draw.bridge.section.depth_m))
        values[name] = (true_c + rng.normal(0, 0.1) + rng.normal(0, 0.03, len(time_s))).round(2).astype(np.float32)
    return Readings(time_s.astype(np.int64) * 10**9, values)


def stress_mpa(rng: np.random.Generator, draw: Draw, state: State, bursts_s: Floats) -> Floats:
    """The true tendon stress above that at decompression, at times with a row per burst."""
    bridge = draw.bridge
    moment_knm = bridge.roadway.drive(rng, state.traffic, bursts_s).reshape(bursts_s.shape)
    delta_t_k = np.interp(bursts_s, bridge.temperatures.time_s, bridge.temperatures.delta_t_k)
    moment_knm += state.permanent_knm + bridge.knm_per_k * delta_t_k
    return state.curve(moment_knm) - state.curve(state.curve.decompression_knm)


def gauge_readings(draw: Draw) -> Iterator[Readings]:
    """The gauges' readings in blocks, in order of time."""
    rng = np.random.default_rng([draw.seed, 2])
    campaign, joint, temperatures = draw.campaign, draw.joint, draw.bridge.temperatures
    offsets_ns = np.arange(campaign.burst_s * campaign.rate_hz) * (10**9 // campaign.rate_hz)
    gauge_c = temperatures.at_depth(draw.bridge.section.depth_m * (0.5 + 0.4 * draw.bridge.sign))
    all_starts_s = campaign.times_s(campaign.every_s)
    changed = all_starts_s >= joint.change_s
    bursts = _BLOCK_SAMPLES // len(offsets_ns)
    for state, state_starts_s in ((joint.before, all_starts_s[~changed]), (joint.after, all_starts_s[changed])):
        for first in range(0, len(state_starts_s), bursts):
            starts_s = state_starts_s[first : first + bursts]
            stress = stress_mpa(rng, draw, state, starts_s[:, None] + offsets_ns / 1e9)
            temperature_c = np.interp(starts_s, temperatures.time_s, gauge_c)
            values = {name: gauge.read(rng, stress, temperature_c) for name, gauge in campaign.gauges.items()}
            yield Readings((starts_s.astype(np.int64)[:, None] * 10**9 + offsets_ns).ravel(), values)
