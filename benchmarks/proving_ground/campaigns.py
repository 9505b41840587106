"""Draws a monitoring campaign: when and how fast it records, with which sensors, and what the engineer accepts."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from .codes import Floats
from .gauges import Gauge, draw_crack_gauge, draw_strain_gauge
from .weather import DAY_S

_FIRST_DAY_S = datetime(2023, 1, 1, tzinfo=UTC).timestamp()
# The long and fast campaigns cost most to run, so their shares set the cost of a draw.
_KINDS = {"report": 0.06, "summer": 0.57, "year": 0.18, "any_season": 0.11, "continuous": 0.08}


@dataclass(frozen=True)
class Campaign:
    """`report` is the campaign of BASt B 186. Thermometer depths are shares of the section's depth."""

    kind: str
    start_s: float
    days: int
    rate_hz: int
    burst_s: int
    every_s: int
    outages_s: tuple[tuple[float, float], ...]
    gauges: dict[str, Gauge]
    thermometers: dict[str, float]
    use_calibration: bool
    use_measured_rate: bool
    use_site_temperature: bool

    @property
    def end_s(self) -> float:
        return self.start_s + self.days * DAY_S

    @property
    def crack_gauges(self) -> list[Gauge]:
        return [gauge for gauge in self.gauges.values() if gauge.is_crack]

    def times_s(self, step_s: float) -> Floats:
        """Times at this step from start to end, except during outages."""
        time_s = np.arange(self.start_s, self.end_s, step_s)
        for first_s, last_s in self.outages_s:
            time_s = time_s[(time_s < first_s) | (time_s >= last_s)]
        return time_s


def _schedule(rng: np.random.Generator, kind: str) -> tuple[int, ...]:
    """First day of the year, days, rate in Hz, and the length and period of the bursts in s."""
    any_day = rng.integers(365)
    if kind == "report":
        days = rng.integers(61, 123)
        return rng.integers(120, 274 - days), days, 50, 30, 1200
    if kind == "summer":
        days = rng.integers(70, 100)
        return rng.integers(95, 274 - days), days, rng.choice([10, 20], p=[0.9, 0.1]), 20, rng.choice([1200, 1800])
    if kind == "year":
        return any_day, rng.integers(367, 400), 10, rng.choice([15, 20]), 3600
    if kind == "any_season":
        return any_day, rng.integers(5, 90), rng.choice([1, 2, 5, 10, 25]), 30, rng.choice([1200, 3600])
    rate_hz = rng.choice([1, 2, 5, 10, 20])
    return any_day, rng.integers(2, 4 if rate_hz >= 10 else 8), rate_hz, 600, 600


def draw_campaign(rng: np.random.Generator) -> Campaign:
    kind = str(rng.choice(list(_KINDS), p=list(_KINDS.values())))
    first_day, days, rate_hz, burst_s, every_s = map(int, _schedule(rng, kind))
    start_s = _FIRST_DAY_S + first_day * DAY_S
    outage_starts_s = start_s + days * DAY_S * rng.uniform(0.05, 0.8, rng.choice(3, p=[0.6, 0.3, 0.1]))
    outages_s = tuple((each, each + min(days * rng.uniform(0.01, 0.12), 20) * DAY_S) for each in outage_starts_s)

    # Most long campaigns are planned with care. The others may lack any part of the evidence.
    careful = rng.random() < (0.9 if kind in ("report", "summer", "year") else 0.3)
    count = rng.choice([2, 3], p=[0.9, 0.1]) if careful else rng.choice([1, 2, 3], p=[0.6, 0.3, 0.1])
    cracks = rng.choice([count, 1, 0], p=[0.65, 0.15, 0.2])
    proof_load = bool(careful or rng.random() < 0.4)
    free_length_mm = rng.uniform(200, 900)
    gauges = {
        f"R{number + 1}": draw_crack_gauge(rng, free_length_mm * rng.uniform(0.92, 1.08), proof_load)
        for number in range(cracks)
    } | {f"S{number + 1}": draw_strain_gauge(rng) for number in range(count - cracks)}
    top = rng.uniform(0.015, 0.05) if careful or rng.random() < 0.5 else rng.uniform(0.14, 0.25)
    thermometers = {"T1": top, "T2": top + 0.08, "T3": top + 0.22, "T4": 0.65, "T5": 0.97}
    consent = (rng.random(3) < (0.7, 0.6, 0.4)).tolist()
    return Campaign(kind, start_s, days, rate_hz, burst_s, every_s, outages_s, gauges, thermometers, *consent)
