"""Simulated crack gauges on undamaged bridges, each bridge with its own climate, lag, joint and noise."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from spanwatch.analysis.cracks.record import Record
from spanwatch.core.arrays import DAY_NS, WINDOW_NS

START_NS = 19_723 * DAY_NS  # 2024-01-01
PER_DAY = 144


def lagged(values, hours):
    keep = np.exp(-1 / (6 * hours))
    return lfilter([1 - keep], [1, -keep], values - values[0]) + values[0]


def wander(rng, count, hours):
    """Noise of unit size that takes that many hours to change."""
    keep = np.exp(-1 / (6 * hours))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=count))


def simulate(seed, days=365, *, noise_mm=None, daily_mm=0.1, troubles=True, lorries=26):
    """Ten-minute windows of a gauge whose median daily thermal movement is `daily_mm`, with three thermometers."""
    rng = np.random.default_rng(seed)
    count = days * PER_DAY
    time_ns = START_NS + int(rng.integers(365)) * DAY_NS + np.arange(count) * WINDOW_NS
    day = (time_ns - START_NS) / DAY_NS
    summer = -np.cos(2 * np.pi * (day - 15) / 365.25)
    clear = 1 / (1 + np.exp(-1.5 * wander(rng, count, 30) - 0.7 * wander(rng, count, 0.5)))
    sun = np.maximum(-np.cos(2 * np.pi * day) + 0.3 * summer, 0) * (1 + 0.45 * summer) * clear
    air = 10 + 9 * summer + 3.5 * lagged(wander(rng, count, 96), 6) - 3 * np.cos(2 * np.pi * (day - 0.1))
    top = lagged(lagged(air + 22 * sun, 0.5), rng.uniform(2, 5))
    web = lagged(lagged(air + 3 * sun, 1), rng.uniform(6, 14))
    soffit = lagged(lagged(air, 1), rng.uniform(8, 20))

    # The joint follows the inside of the concrete, which the thermometers do not see, and opens above a gradient.
    gradient = lagged(top - soffit, rng.uniform(0.3, 3))
    uniform = lagged(0.4 * top + 0.3 * web + 0.3 * soffit, rng.uniform(1, 6))
    opens_at, softness = np.quantile(gradient, rng.uniform(0.6, 0.9)), rng.uniform(0.2, 1)
    opening = softness * np.logaddexp(0, (gradient - opens_at) / softness)
    level = rng.uniform(-1, 1) * uniform + gradient + rng.uniform(1, 4) * opening
    level *= daily_mm / np.median(np.ptp(level.reshape(days, PER_DAY), axis=1))

    noise_mm = rng.uniform(0.0003, 0.001) if noise_mm is None else noise_mm
    level += noise_mm * rng.normal(size=count) + 0.002 * lagged(wander(rng, count, 72), 2)
    level += 0.005 * np.sin(2 * np.pi * (day / 365.25 + rng.uniform()))  # moisture
    busy = np.where(day % 7 < 5, 1.0, 0.6) * (0.8 - 0.2 * np.cos(2 * np.pi * day))
    movement = 0.01 * busy * (1 + 2 / (1 + np.exp(opens_at - gradient))) * rng.lognormal(0, 0.3, count)
    temperatures = np.column_stack([top, web, soffit]) + 0.05 * rng.normal(size=(count, 3))
    record = Record(time_ns, level, temperatures, movement, np.full(count, 6000))
    return _troubled(rng, record, days / 365, lorries) if troubles else record


def _troubled(rng, record, years, lorries):
    """Per year: 200 spikes, that many parked lorries, 24 gaps, 12 thermometer outages, and 1 % of windows lost."""
    count = len(record.level)

    def spells(per_year, shortest_h, longest_h):
        for start in rng.integers(count, size=rng.poisson(per_year * years)):
            yield slice(start, start + round(6 * np.exp(rng.uniform(np.log(shortest_h), np.log(longest_h)))))

    for spell in spells(200, 1 / 6, 1 / 3):
        record.level[spell] += rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(0.005), 0))
    for spell in spells(lorries, 0.3, 20):
        record.level[spell] += rng.choice([-1, 1], p=[0.2, 0.8]) * rng.uniform(0.003, 0.04)
    for spell in spells(12, 1, 120):
        record.temperatures_c[spell, rng.integers(3)] = np.nan
    kept = rng.uniform(size=count) > 0.01
    for spell in spells(24, 0.5, 72):
        kept[spell] = False
    return record[np.flatnonzero(kept)]


def with_step(record, time_ns, size):
    """A window's median takes the level that holds for most of it."""
    return replace(record, level=record.level + size * (record.time_ns + WINDOW_NS // 2 >= time_ns))
