"""The engineer's recalculation of a joint: its table in the bridge file, and its checks after BASt B 186."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import codes
from .bridges import Bridge
from .codes import Floats
from .sections import Curve, stress_curve
from .states import CALCULATED_PRESTRESS, Joint
from .weather import YEAR_S

_APPROVAL_RANGE_MPA = 110
_TRAFFIC_FACTOR = {"long_distance": 1.0, "medium_distance": 0.9, "local": 0.73}
_TABLE_POINTS = 160


@dataclass(frozen=True)
class Baseline:
    """`curves` are by prestress level. `moments` holds the keys of the bridge file other than the curves."""

    curves: dict[float, Curve]
    moments: dict[str, Any]

    def settings(self) -> dict[str, Any]:
        """The `baseline` table of the bridge file."""
        tables = [
            {
                "prestress": prestress,
                "decompression_knm": curve.decompression_knm,
                "stress_curve": np.c_[curve.moment_knm, curve.stress_mpa].round(3).tolist(),
            }
            for prestress, curve in self.curves.items()
        ]
        return self.moments | tables[0] | ({"curves": tables[1:]} if tables[1:] else {})


@dataclass(frozen=True)
class Checks:
    """The greatest utilisation of load model 3 and of the 1998 guideline's stage 3, and load model 4's figures."""

    utilisation: float
    damage: float
    remaining_years: float


def _extremes(moments_knm: Floats) -> list[float]:
    return [float(moments_knm.min()), float(moments_knm.max())]


def draw_baseline(rng: np.random.Generator, bridge: Bridge, joint: Joint, with_1998: bool) -> Baseline:
    """A baseline whose permanent moments decompress the joint at its calculated opening gradient."""
    beam, knm_per_k = bridge.roadway.beam, bridge.knm_per_k
    levels = (CALCULATED_PRESTRESS, 0.7, 1.0) if with_1998 else (CALCULATED_PRESTRESS,)
    curves = {level: stress_curve(bridge.section, joint.steel, level) for level in levels}
    decompression_knm = curves[CALCULATED_PRESTRESS].decompression_knm
    permanent_knm = decompression_knm - knm_per_k * joint.calculated_opening_k
    secondary_knm = abs(decompression_knm) * rng.uniform(0.05, 0.4)
    settlement_knm = bridge.sign * knm_per_k * rng.uniform(0, 2)
    udl_knm = beam.distributed_knm(rng.uniform(30, 45))
    moments = {
        "dead_knm": permanent_knm - secondary_knm - settlement_knm,
        "settlement_knm": sorted([0.0, settlement_knm]),
        "prestress_secondary_knm": secondary_knm,
        "temperature_knm_per_k": knm_per_k,
        "udl_knm": list(udl_knm),
        "flm3_knm": _extremes(beam.crossing_knm(codes.FLM3_LORRY)),
        "flm3_factor": float(np.interp(beam.joint_share, (0, 0.15), (1.75, 1.4))),
        "flm4_knm": [_extremes(crossing) for crossing in bridge.roadway.crossings_knm[:5]],
        "lambda_s1": float(np.interp(beam.spans_m[1], (15, 60), (1.3, 1.8))),
        "traffic": bridge.traffic_class,
        "traffic_factor": _TRAFFIC_FACTOR[bridge.traffic_class],
        "trucks_per_year": codes.TRAFFIC[bridge.traffic_class][-2][0],
    }
    heavy_vehicle_knm = _extremes(beam.crossing_knm(((1.5, 1.5), (200, 200, 200))))
    bridge_class_knm = np.add(heavy_vehicle_knm, udl_knm)
    if with_1998:
        moments |= {"bridge_class_knm": bridge_class_knm.tolist(), "approval_range_mpa": _APPROVAL_RANGE_MPA}

    # The table reaches far enough for any calibration, and is densest where the joint opens.
    reach_knm = abs(permanent_knm - decompression_knm) + 30 * knm_per_k + np.ptp(bridge_class_knm)
    reach_knm += abs(decompression_knm) / 2
    offsets_knm = reach_knm * np.sinh(np.linspace(-3, 3, _TABLE_POINTS)) / np.sinh(3)
    tables = {}
    for level, curve in curves.items():
        points_knm = curve.decompression_knm + offsets_knm
        # The table is for one face: its closed branch goes straight on where the other face would open.
        closed_mpa = curve(curve.decompression_knm)
        slope = (closed_mpa - curve(curve.decompression_knm - bridge.sign)) * bridge.sign
        stress_mpa = np.where(bridge.sign * offsets_knm < 0, closed_mpa + slope * offsets_knm, curve(points_knm))
        tables[level] = Curve(points_knm, stress_mpa, curve.decompression_knm)
    return Baseline(tables, moments)


def _ranges_mpa(curve: Curve, base_knm: Floats, vehicle_knm: Floats) -> Floats:
    return np.abs(curve(base_knm + vehicle_knm[1]) - curve(base_knm + vehicle_knm[0]))


def _frequent_gradients_k(bridge: Bridge) -> Floats:
    """The code's frequent gradients, or the site's where they are worse."""
    time_s, delta_t_k = bridge.year
    summer = np.abs(time_s[:, 0] / YEAR_S % 1 - 0.5) < 0.25
    least_k, most_k = codes.frequent_gradients_k(bridge.section.deck, bridge.surfacing_mm)
    least_k = min(least_k, np.quantile(delta_t_k[~summer].min(axis=1), 0.214))
    return np.array([least_k, max(most_k, np.quantile(delta_t_k[summer].max(axis=1), 0.786))])


def check(bridge: Bridge, baseline: Baseline, year: float, shift_knm: float = 0.0) -> Checks:
    """The checks at the least and greatest base moment, with the worse of the code's and the site's gradients."""
    given, curve, knm_per_k = baseline.moments, baseline.curves[CALCULATED_PRESTRESS], bridge.knm_per_k
    secondary_knm = given["prestress_secondary_knm"]
    permanent_knm = given["dead_knm"] + np.array(given["settlement_knm"]) + secondary_knm + shift_knm
    scattered_knm = permanent_knm + np.array([-0.1, 0.1]) * secondary_knm

    lorry_knm = given["flm3_factor"] * np.array(given["flm3_knm"])
    range_mpa = _ranges_mpa(curve, scattered_knm + knm_per_k * _frequent_gradients_k(bridge), lorry_knm).max()
    lambda_s = 1.2 * given["lambda_s1"] * given["traffic_factor"] * (given["trucks_per_year"] / 2e6) ** 0.2
    utilisations = [lambda_s * range_mpa / codes.KNEE_MPA]

    if "bridge_class_knm" in given:
        for gradient_k, limit_mpa in ((7, 0.7 * _APPROVAL_RANGE_MPA), (12, _APPROVAL_RANGE_MPA)):
            base_knm = permanent_knm + knm_per_k * np.array([-gradient_k, gradient_k])
            for level in (0.7, 1.0):
                ranges_mpa = _ranges_mpa(baseline.curves[level], base_knm, np.array(given["bridge_class_knm"]) / 2)
                utilisations.append(ranges_mpa.max() / limit_mpa)

    hours, edges_k = np.histogram(bridge.year[1], 30)
    site_classes = (edges_k[1:] + edges_k[:-1]) / 2, hours / hours.sum()
    lorries = np.array([count * np.array(mix) / 100 for count, mix in codes.TRAFFIC[bridge.traffic_class]])
    rates = []
    for gradients_k, shares in (codes.gradient_classes(bridge.section.deck, bridge.surfacing_mm), site_classes):
        for base_knm in scattered_knm + 0.2 * np.array(given["udl_knm"]):
            ranges = [_ranges_mpa(curve, base_knm + knm_per_k * gradients_k, each) for each in given["flm4_knm"]]
            rates.append(lorries @ codes.cycle_damage(np.array(ranges), upper_slope=5) @ shares)
    worst = np.max(rates, axis=0)
    damage = float(worst @ codes.years_in_periods(bridge.opened, year))
    return Checks(float(max(utilisations)), damage, float(max(0.0, 1 - damage) / worst[-1]))
