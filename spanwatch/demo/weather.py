"""Simulated weather at 51 degrees north, and the heat it drives through a box girder."""

from dataclasses import dataclass

import numpy as np

from spanwatch.core.arrays import DAY_NS, SECOND_NS, WINDOW_NS, YEAR_NS, Floats, Ints

# The nodes of the model: five layers of the deck, a web, the bottom slab. The surfacing is one more, above them.
NODE_DEPTHS_M = np.array([0.03, 0.09, 0.15, 0.21, 0.27, 1.3, 2.48])
_THICKNESS_M = np.array([0.08, 0.06, 0.06, 0.06, 0.06, 0.06, 0.5, 0.24])
_HEAT_J_M3_K = 2.3e6
_LATITUDE = np.radians(51)
_WARM_UP_NS = 10 * DAY_NS


@dataclass(frozen=True)
class ConcreteTemperatures:
    time_ns: Ints
    nodes_c: Floats  # a column per depth of `NODE_DEPTHS_M`

    def at(self, time_ns: Ints, series: Floats) -> Floats:
        """A series on this object's times, interpolated."""
        return np.asarray(np.interp(time_ns - self.time_ns[0], self.time_ns - self.time_ns[0], series))


def simulate_temperatures(seed: int, start_ns: int, end_ns: int) -> ConcreteTemperatures:
    """A day's weather depends only on the seed and the date, so separate runs fit together."""
    time_ns = np.arange(start_ns - start_ns % WINDOW_NS - _WARM_UP_NS, end_ns + 2 * WINDOW_NS, WINDOW_NS)
    air_c, radiation_w_m2 = _weather(seed, time_ns)
    exchange, from_air = _conductances_w_m2_k()
    per_watt = WINDOW_NS / SECOND_NS / (_HEAT_J_M3_K * _THICKNESS_M)
    step = np.eye(len(per_watt)) + per_watt[:, None] * exchange
    gains = np.outer(air_c, from_air * per_watt)
    gains[:, 0] += radiation_w_m2 * per_watt[0]
    nodes_c = np.full(gains.shape, air_c[:144].mean())
    for at in range(1, len(time_ns)):
        nodes_c[at] = step @ nodes_c[at - 1] + gains[at - 1]
    return ConcreteTemperatures(time_ns, nodes_c[:, 1:])


def _weather(seed: int, time_ns: Ints) -> tuple[Floats, Floats]:
    """Air temperature, and net radiation into the surfacing."""
    days = np.arange(time_ns[0] // DAY_NS - 3, time_ns[-1] // DAY_NS + 2)
    draws = np.array([np.random.default_rng([seed, day]).normal(size=2) for day in days.tolist()])
    spells = (draws[2:] + draws[1:-1] + draws[:-2]) / np.sqrt(3)
    fair, mild = (np.interp(time_ns / DAY_NS, days[2:] + 0.5, column) for column in spells.T)
    clear = 1 / (1 + np.exp(-1.6 * fair))

    season = -np.cos(2 * np.pi * (time_ns / YEAR_NS + 0.028))  # one at midsummer
    hour_angle = 2 * np.pi * (time_ns % DAY_NS / DAY_NS - 0.47)
    declination = np.radians(23.4) * season
    sun = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(hour_angle)
    radiation_w_m2 = 0.9 * 950 * np.maximum(sun, 0) ** 1.15 * (0.25 + 0.75 * clear) - 25 - 55 * clear
    air_c = 10 - 9 * np.cos(2 * np.pi * (time_ns / YEAR_NS - 0.05)) + 2.5 * mild
    return air_c + (1.5 + 4 * clear) * (1 + 0.3 * season) * np.cos(hour_angle - 0.8), radiation_w_m2


def _conductances_w_m2_k() -> tuple[Floats, Floats]:
    """Between the nodes, and from the outside air to each."""
    links = [(0, 1, 16.0), *((node, node + 1, 33.0) for node in range(1, 5)), (5, 6, 2.0), (5, 7, 2.0), (6, 7, 2.0)]
    from_air = np.array([14.0, 0, 0, 0, 0, 2.0, 5.0, 7.0])
    exchange = -np.diag(from_air)
    for one, other, conductance in links:
        exchange[[one, other], [other, one]] += conductance
        exchange[[one, other], [one, other]] -= conductance
    return exchange, from_air
