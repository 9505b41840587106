"""What the simulated bridge's sensors would read. As on a real bridge, the truth differs from the recalculation."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.temperature.field import gradients
from spanwatch.config.bridge import Bridge
from spanwatch.config.fatigue.gauges import CrackOpeningGauge, SteelStrainGauge
from spanwatch.core.arrays import DAY_NS, HOUR_NS, SECOND_NS, WINDOW_NS, Floats, Ints
from spanwatch.demo.weather import NODE_DEPTHS_M, simulate_temperatures

BURST_NS = 30 * SECOND_NS
BURST_EVERY_NS = 2 * WINDOW_NS
TRUE_SHIFT_KNM = -2200.0  # the recalculation overrates the base moment by this much
CRACK_STEP_MM = 0.04

_JOINT_SPACING_NS, _SLAB_SPACING_NS = SECOND_NS // 10, SECOND_NS // 50
# A slab needs five times the rate, so its gauge records only the start of every third burst.
_SLAB_BURST_NS, _SLAB_EVERY = BURST_NS // 4, 3
_LORRIES_PER_WORKING_DAY = 1700
_MIX = (0.40, 0.10, 0.30, 0.15, 0.05)
_MOST_PER_BURST = 4
_CROSSING_S = 1.8  # of one span

Readings = tuple[Ints, dict[str, Floats]]


@dataclass(frozen=True)
class Scenario:
    seed: int
    start_ns: int
    crack_step_ns: int


@dataclass(frozen=True)
class _Lorries:
    """For each lorry: its burst, when in it the lorry crosses, its type in load model 4, and its share of the load."""

    burst: Ints
    middle_s: Floats
    kind: Ints
    load: Floats

    def in_every(self, step: int) -> "_Lorries":
        """The lorries of every `step`th burst."""
        kept = self.burst % step == 0
        return _Lorries(self.burst[kept] // step, self.middle_s[kept], self.kind[kept], self.load[kept])

    def spans_past(self, offsets_ns: Ints) -> Floats:
        """How far each lorry (a row) is past the sensors at these times of its burst."""
        return np.asarray((offsets_ns / SECOND_NS - self.middle_s[:, None]) / _CROSSING_S)

    def summed(self, effects: Floats, bursts: int) -> Floats:
        """One signal through all bursts, from the effect of each lorry (a row) at full weight."""
        total = np.zeros((bursts, effects.shape[1]))
        np.add.at(total, self.burst, self.load[:, None] * effects)
        return total.ravel()


class Simulator:
    """Readings between two times. The joint follows the curve in the bridge's own file."""

    def __init__(self, bridge: Bridge, scenario: Scenario, start_ns: int, end_ns: int) -> None:
        self._scenario, self._joint, self._section = scenario, bridge.joints["KF1"], bridge.sections["KF1"]
        self._heat = simulate_temperatures(scenario.seed, start_ns, end_ns)
        positions_m = np.column_stack([np.zeros(len(NODE_DEPTHS_M)), NODE_DEPTHS_M])
        self._truth = gradients(self._section.rings(), positions_m, self._heat.nodes_c)

    def slow(self, start_ns: int, end_ns: int) -> Readings:
        """The thermometers and the girder's crack, every ten minutes."""
        time_ns = np.arange(start_ns + -start_ns % WINDOW_NS, end_ns, WINDOW_NS)
        noise = np.random.default_rng([self._scenario.seed, start_ns, 1])
        values = {}
        for channel, (_, depth_m) in self._section.thermometers_m.items():
            node_c = self._heat.nodes_c[:, np.abs(NODE_DEPTHS_M - depth_m).argmin()]
            values[channel] = (self._heat.at(time_ns, node_c) + noise.normal(0, 0.03, len(time_ns))).round(2)
        width_mm = self._heat.at(time_ns, 0.2 + 0.008 * self._truth.delta_t_k - 0.002 * self._truth.uniform_c)
        width_mm += CRACK_STEP_MM * (time_ns >= self._scenario.crack_step_ns)
        return time_ns, values | {"R2": (width_mm + noise.normal(0, 0.0005, len(time_ns))).round(4)}

    def fast(self, starts_ns: Ints, *, whole_slab: bool = False) -> tuple[Readings, Readings]:
        """The joint's gauges and the slab's, for a burst from each of these times."""
        rng = np.random.default_rng([self._scenario.seed, int(starts_ns[0]), 2])
        lorries = _draw_lorries(starts_ns, rng)
        slab_burst_ns, every = (BURST_NS, 1) if whole_slab else (_SLAB_BURST_NS, _SLAB_EVERY)
        joint = self._joint_gauges(starts_ns, lorries, rng)
        return joint, self._slab_gauge(starts_ns[::every], slab_burst_ns, lorries.in_every(every), rng)

    def _joint_gauges(self, starts_ns: Ints, lorries: _Lorries, rng: np.random.Generator) -> Readings:
        offsets_ns, baseline = np.arange(0, BURST_NS, _JOINT_SPACING_NS), self._joint.baseline[0]
        time_ns = (starts_ns[:, None] + offsets_ns).ravel()
        least_knm, most_knm = np.array(baseline.flm4_knm).T[:, lorries.kind, None]
        spans = lorries.spans_past(offsets_ns)
        lobe = np.where(np.abs(spans) < 1, np.sin(np.pi * spans) ** 2, 0)
        traffic_knm = lorries.summed(lobe * np.where(spans < 0, least_knm, most_knm), len(starts_ns))
        base_knm = baseline.dead_knm + np.max(baseline.settlement_knm) + baseline.prestress_secondary_knm
        thermal_knm = baseline.temperature_knm_per_k * self._heat.at(time_ns, self._truth.delta_t_k)
        moments_knm, stresses_mpa = np.array(baseline.stress_curve).T
        stress_mpa = np.interp(base_knm + TRUE_SHIFT_KNM + thermal_knm + traffic_knm, moments_knm, stresses_mpa)
        stress_mpa -= stresses_mpa[0]

        (tendon,), (crack,) = self._joint.gauges["S1"], self._joint.gauges["R1"]
        assert isinstance(tendon, SteelStrainGauge) and isinstance(crack, CrackOpeningGauge)
        noise = rng.normal(size=(2, len(time_ns)))
        return time_ns, {
            "S1": (0.96e6 * stress_mpa / tendon.modulus_mpa + 0.4 * noise[0]).round(1),
            "R1": (stress_mpa * crack.length_mm / crack.modulus_mpa + 0.0002 * noise[1]).round(4),
        }

    def _slab_gauge(self, starts_ns: Ints, burst_ns: int, lorries: _Lorries, rng: np.random.Generator) -> Readings:
        offsets_ns, most_knm = (
            np.arange(0, burst_ns, _SLAB_SPACING_NS),
            np.array(self._joint.baseline[0].flm4_knm)[:, 1],
        )
        of_heaviest = most_knm[lorries.kind, None] / most_knm.max()
        axles = lorries.summed(of_heaviest * np.exp(-((lorries.spans_past(offsets_ns) / 0.25) ** 2)), len(starts_ns))
        strain = 170 * axles + 0.4 * rng.normal(size=len(axles))
        return (starts_ns[:, None] + offsets_ns).ravel(), {"S2": strain.round(1)}


def _draw_lorries(starts_ns: Ints, rng: np.random.Generator) -> _Lorries:
    hour, weekday = starts_ns % DAY_NS / HOUR_NS, (starts_ns // DAY_NS + 3) % 7
    per_day = _LORRIES_PER_WORKING_DAY * np.array([1, 1, 1, 1, 1, 0.4, 0.15])[weekday]
    expected = per_day * BURST_NS / DAY_NS * (1 + 0.7 * np.cos(2 * np.pi * (hour - 11) / 24))
    # Each has its own part of the burst, as lorries in one lane keep their distance.
    burst, place = np.nonzero(rng.random((len(starts_ns), _MOST_PER_BURST)) < expected[:, None] / _MOST_PER_BURST)
    middle_s = 4 + 7 * place + rng.uniform(0, 1, len(burst))
    kind = rng.choice(len(_MIX), len(burst), p=_MIX)
    return _Lorries(burst, middle_s, kind, rng.lognormal(np.log(0.8), 0.18, len(burst)))
