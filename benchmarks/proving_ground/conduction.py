"""Heat conduction down through the surfacing and the section, and the linear gradient that results."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.signal import lfilter

from .codes import Floats
from .sections import Section
from .weather import STEP_S, Weather

CONDUCTIVITY_W_M_K = 2.0
CAPACITY_J_M3_K = 2.3e6
ASPHALT_W_M_K = 0.9
ASPHALT_J_M3_K = 2.0e6
TOP_FILM_W_M2_K = 20.0
SHADED_FILM_W_M2_K = 8.0
_ASPHALT_CELLS = 3


@dataclass(frozen=True)
class Temperatures:
    """The concrete's temperature in level slices: a row per slice, a column per time."""

    time_s: Floats
    depths_m: Floats
    field_c: Floats
    delta_t_k: Floats

    def at_depth(self, depth_m: float) -> Floats:
        weights = [np.interp(depth_m, self.depths_m, unit) for unit in np.eye(len(self.depths_m))]
        return np.array(weights) @ self.field_c


def slices(section: Section) -> tuple[Floats, Floats, Floats]:
    """Depth, thickness and width of level slices, which are thinner towards the edges of each rectangle."""
    shares = np.diff(1 - np.cos(np.linspace(0, np.pi, 24 // len(section.layers) + 1))) / 2
    thickness_m = np.outer(np.diff(section.edges_m), shares).ravel()
    return np.cumsum(thickness_m) - thickness_m / 2, thickness_m, np.repeat(section.widths_m, len(shares))


def linear_gradient_k(section: Section, field_c: Floats) -> Floats:
    """The linear difference, top less bottom, that bends the section as much as these temperatures of its slices."""
    depths_m, thickness_m, widths_m = slices(section)
    heights_m = section.centroid_m - depths_m
    weights = thickness_m * widths_m * heights_m
    return section.depth_m * weights @ field_c / (weights @ heights_m)


def conduct(section: Section, surfacing_mm: float, absorptance: float, weather: Weather) -> Temperatures:
    """Temperatures under this weather, starting from the steady state of its mean over the first ten days."""
    depths_m, thickness_m, widths_m = slices(section)
    in_asphalt = np.arange(_ASPHALT_CELLS + len(depths_m)) < _ASPHALT_CELLS
    thickness_m = np.r_[[surfacing_mm / 1000 / _ASPHALT_CELLS] * _ASPHALT_CELLS, thickness_m]
    widths_m = np.r_[[widths_m[0]] * _ASPHALT_CELLS, widths_m]
    capacity = np.where(in_asphalt, ASPHALT_J_M3_K, CAPACITY_J_M3_K) * thickness_m * widths_m
    half_resistance = thickness_m / 2 / np.where(in_asphalt, ASPHALT_W_M_K, CONDUCTIVITY_W_M_K)
    between = np.minimum(widths_m[:-1], widths_m[1:]) / (half_resistance[:-1] + half_resistance[1:])

    # The air reaches undersides and the outer sides of webs, but not the inside of a box.
    outer_m = widths_m.copy()
    if section.deck == "box":
        outer_m[widths_m == section.widths_m[1]] = widths_m[-1]
    sides_m = 2 * thickness_m * (outer_m < outer_m[0])
    to_air = (outer_m - np.r_[outer_m[1:], 0]) / (1 / SHADED_FILM_W_M2_K + half_resistance)
    to_air += sides_m / (1 / SHADED_FILM_W_M2_K + widths_m / 6 / CONDUCTIVITY_W_M_K)
    to_top = np.zeros_like(to_air)
    to_top[0] = widths_m[0] / (1 / TOP_FILM_W_M2_K + half_resistance[0])
    conductance = np.diag(np.r_[between, 0] + np.r_[0, between] + to_air + to_top)
    conductance -= np.diag(between, 1) + np.diag(between, -1)

    # Each mode relaxes towards its steady state on its own, so the steps need no stability limit.
    sol_air_c = weather.air_c + (absorptance * weather.sun_w_m2 - weather.sky_loss_w_m2) / TOP_FILM_W_M2_K
    rates, modes = eigh(conductance, np.diag(capacity))
    steady = (np.outer(to_air @ modes, weather.air_c) + np.outer(to_top @ modes, sol_air_c)) / rates[:, None]
    amplitudes = [
        lfilter([1 - decay], [1, -decay], target, zi=[decay * target[: 864_000 // STEP_S].mean()])[0]
        for decay, target in zip(np.exp(-rates * STEP_S), steady, strict=True)
    ]
    field_c = modes[_ASPHALT_CELLS:] @ np.array(amplitudes)
    return Temperatures(weather.time_s, depths_m, field_c, linear_gradient_k(section, field_c))
