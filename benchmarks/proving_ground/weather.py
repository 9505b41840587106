"""Simulated weather at 50 degrees north: seasons, days, and spells of cloud and of warm or cold air."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

from .codes import Floats

DAY_S = 86_400
YEAR_S = 365.25 * DAY_S
STEP_S = 1200
_LATITUDE = np.radians(50)


@dataclass(frozen=True)
class Weather:
    """Air temperature, and the sunshine on a level surface and its loss to the sky, by seconds since 1970."""

    time_s: Floats
    air_c: Floats
    sun_w_m2: Floats
    sky_loss_w_m2: Floats


def sun_height(time_s: Floats) -> Floats:
    """The sine of the sun's elevation, with noon at 12:00 UTC."""
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (time_s + 10 * DAY_S) / YEAR_S)
    hour_angle = 2 * np.pi * (time_s / DAY_S - 0.5)
    return np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)


def draw_weather(rng: np.random.Generator, start_s: float, days: int) -> Weather:
    time_s = start_s + np.arange(0.0, days * DAY_S, STEP_S)

    def spells(persistence: float) -> Floats:
        daily = lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], rng.standard_normal(days + 1))
        return np.interp(time_s, start_s + DAY_S * np.arange(days + 1), daily)

    summer = -np.cos(2 * np.pi * (time_s - 15 * DAY_S) / YEAR_S)
    clear = ndtr(1.2 * spells(0.6) + 0.3 * summer)
    daily_swing_k = (1 + 4 * clear) * (1 + 0.35 * summer) * np.cos(2 * np.pi * (time_s / DAY_S - 15 / 24))
    air_c = 10 + 9 * summer + 3 * spells(0.8) + daily_swing_k
    sun_w_m2 = 1000 * np.maximum(sun_height(time_s), 0) ** 1.15 * (0.25 + 0.75 * clear)
    return Weather(time_s, air_c, sun_w_m2, 15 + 60 * clear)
