"""Draws a bridge: its structure, its true traffic since opening, and the temperatures of its section."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from . import codes
from .beam import Beam
from .codes import Floats
from .conduction import Temperatures, conduct
from .sections import CONCRETE_MPA, Section, Steel
from .traffic import Roadway, Traffic
from .weather import DAY_S, STEP_S, draw_weather

_EXPANSION_PER_K = 1e-5
_SETTLING_DAYS = 20
_STEPS_PER_DAY = DAY_S // STEP_S


@dataclass(frozen=True)
class Bridge:
    """`sign` is 1 if the joint opens at the bottom and -1 at the top. `traffic` has one entry per code period."""

    section: Section
    surfacing_mm: float
    roadway: Roadway
    sign: int
    opened: int
    traffic_class: str
    traffic: tuple[Traffic, ...]
    temperatures: Temperatures

    @cached_property
    def knm_per_k(self) -> float:
        restrained_knm = 1000 * CONCRETE_MPA * self.section.inertia_m4 * _EXPANSION_PER_K / self.section.depth_m
        return restrained_knm * self.roadway.beam.gradient_factor()

    @property
    def year(self) -> tuple[Floats, Floats]:
        """Times and true gradients of the 365 days from the campaign's start, a row per day."""
        steps = slice(_SETTLING_DAYS * _STEPS_PER_DAY, (_SETTLING_DAYS + 365) * _STEPS_PER_DAY)
        return self.temperatures.time_s[steps].reshape(365, -1), self.temperatures.delta_t_k[steps].reshape(365, -1)


def draw_section(rng: np.random.Generator, deck: str) -> tuple[Section, float]:
    """A section and the main span that suits it. A T-beam is one of the deck's two girders."""
    if deck == "box":
        span_m, width_m = rng.uniform(35, 60), rng.uniform(10, 14)
        webs = (span_m / rng.uniform(17, 22) - 0.47, rng.uniform(0.9, 1.3))
        return Section(deck, ((0.27, width_m), webs, (0.2, width_m / 2))), span_m
    if deck == "t_beam":
        span_m = rng.uniform(24, 40)
        web = (span_m / rng.uniform(16, 21) - 0.28, rng.uniform(0.7, 1.4))
        return Section(deck, ((0.28, rng.uniform(5, 7)), web)), span_m
    span_m = rng.uniform(16, 26)
    return Section(deck, ((span_m / rng.uniform(20, 25), rng.uniform(7, 10)),)), span_m


def draw_traffic(rng: np.random.Generator, traffic_class: str) -> tuple[Traffic, ...]:
    """The guideline's history, with this road's own number of lorries and their loads, and its own mix today."""
    number = float(np.clip(rng.lognormal(-0.35, 0.4), 0.25, 1.3))
    habits = {
        "mean_load": rng.uniform(0.7, 1.0),
        "load_scatter": rng.uniform(0.08, 0.18),
        "overloaded_share": rng.uniform(0.01, 0.06),
        "light_per_lorry": rng.uniform(1, 3),
        "speed_m_s": rng.uniform(14, 18) if traffic_class == "local" else rng.uniform(19, 24),
    }
    *past, today = (Traffic(number * count, mix, **habits) for count, mix in codes.TRAFFIC[traffic_class])
    return *past, replace(today, mix=tuple(rng.dirichlet(today.mix)))


def draw_bridge(rng: np.random.Generator, start_s: float, days: int) -> Bridge:
    """A bridge, with weather that covers a campaign of these days and at least a year."""
    deck = str(rng.choice(["box", "t_beam", "slab"], p=[0.45, 0.35, 0.2]))
    section, span_m = draw_section(rng, deck)
    sign = 1 if rng.random() < 0.85 else -1
    spans_m = (span_m * rng.uniform(0.7, 1), span_m, span_m * rng.uniform(0.7, 1))
    joint_share = rng.uniform(0.16, 0.25) if sign > 0 else rng.uniform(0.08, 0.16)
    beam = Beam(spans_m, joint_share, rng.uniform(0.6, 0.85) if deck == "t_beam" else 1.0)
    roadway = Roadway(beam, frequency_hz=100 / span_m * rng.uniform(0.8, 1.2), dynamic=rng.uniform(0.02, 0.1))
    surfacing_mm = float(rng.choice([50, 70, 80, 100]))
    weather = draw_weather(rng, start_s - _SETTLING_DAYS * DAY_S, _SETTLING_DAYS + max(days, 365) + 1)
    temperatures = conduct(section, surfacing_mm, rng.uniform(0.65, 0.9), weather)
    traffic_class = str(rng.choice(list(codes.TRAFFIC), p=[0.4, 0.4, 0.2]))
    traffic = draw_traffic(rng, traffic_class)
    opened = int(rng.integers(1958, 1981))
    return Bridge(section, surfacing_mm, roadway, sign, opened, traffic_class, traffic, temperatures)


def draw_steel(rng: np.random.Generator, bridge: Bridge) -> Steel:
    """Tendons that give a mean compression of 0.8 to 4.5 MPa, and the few bars of the time."""
    section, prestress_mpa = bridge.section, rng.uniform(750, 950)
    tendon_m2 = np.exp(rng.uniform(np.log(0.8), np.log(4.5))) * section.area_m2 / prestress_mpa
    depth_m = section.depth_m * rng.uniform(0.65, 0.88)
    return Steel(bridge.sign, float(tendon_m2), depth_m, prestress_mpa, section.area_m2 * rng.uniform(1e-4, 5e-4))
