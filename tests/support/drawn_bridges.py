"""Bridge files drawn at random, and simulated gauges for them, for the properties that every assessment must have."""

import numpy as np

from spanwatch.core.arrays import DAY_NS, MINUTE_NS, SECOND_NS
from tests.support.bridge_files import changed, toml
from tests.support.campaigns import JUNE, LORRY_WEIGHTS
from tests.support.girders import BOX, PIER
from tests.support.members import CHECKS
from tests.support.sites import THERMOMETER_DEPTHS_M, linear_field, make_site, store

HEIGHT_M = 2.4
OUTLINE_M = [[-6, 0], [6, 0], [6, 0.25], [3, 0.25], [3, 2.4], [-3, 2.4], [-3, 0.25], [-6, 0.25]]
VOIDS_M = [[[-2.5, 0.25], [2.5, 0.25], [2.5, 2.2], [-2.5, 2.2]]]


def _loads(rng):
    """Each of the checks is asked for in three draws of four, and one always."""
    draw, lorry = rng.uniform, rng.uniform(300, 1800)
    share = draw(0.05, 0.6)
    flm3 = {
        "flm3_knm": [-share * lorry, lorry], "lambda_s1": draw(0.9, 1.5), "trucks_per_year": draw(2e5, 2e6),
        "support_distance_m": draw(0, 9), "span_m": draw(30, 60),
    }  # fmt: skip
    flm4 = {
        "flm4_knm": [[-share * lorry * weight, lorry * weight] for weight in LORRY_WEIGHTS.tolist()],
        "udl_knm": [-draw(0, 1500), draw(0, 3000)],
    }
    guideline = {
        "bridge_class_knm": [-3 * share * lorry, 3 * lorry], "approval_range_mpa": draw(60, 100),
        "extra_moment_knm": draw(500, 2000),
    }  # fmt: skip
    asked = [each for each in (flm3, flm4, guideline) if rng.random() < 0.75] or [flm4]
    return {
        "settlement_knm": [-draw(0, 500), draw(0, 500)], "prestress_secondary_knm": draw(-1500, 1500),
        "temperature_knm_per_k": draw(-150, 450), "expansion_joint_distance_m": draw(0, 12),
        "traffic": str(rng.choice(["long_distance", "medium_distance"])),
    } | {key: value for each in asked for key, value in each.items()}  # fmt: skip


def _tables(rng):
    """Three-branch curves of coupled and continuous bottom tendons. In half of the draws the top opens too."""
    closed, cracked, opens_knm = rng.uniform(0.002, 0.01), rng.uniform(0.03, 0.06), rng.uniform(4000, 7000)
    far = cracked * rng.uniform(0.6, 1) if rng.random() < 0.5 else closed

    def table(level, tendons, factor):
        knm = opens_knm * level + np.array([-24000, -9000, 0, 1500, 16000])
        mpa = 900 + np.cumsum([0, *(factor * np.diff(knm) * [far, closed, (closed + cracked) / 2, cracked])])
        points = np.column_stack([knm, mpa]).tolist()
        known = {"stress_curve": points, "decompression_knm": points[2][0], "face": "bottom"}
        return {"prestress": level, "tendons": tendons} | known

    layers = [("coupled", 1.0), ("continuous", rng.uniform(0.5, 1.2))][: rng.integers(1, 3)]
    curves = [table(level, *layer) for level in (0.7, 0.75, 1.0) for layer in layers]
    return {"curves": curves, "kern_m": 0.5, "dead_knm": rng.uniform(-4000, 4000)}


def _cross_section(rng):
    draw = rng.uniform
    section = {
        "outline_m": OUTLINE_M, "voids_m": VOIDS_M, "concrete_modulus_mpa": draw(28e3, 38e3),
        "tendons": [
            {"depth_m": draw(1.2, 2.2), "area_cm2": draw(80, 200), "stress_mpa": draw(700, 900)},
            {"depth_m": draw(0.1, 0.8), "area_cm2": draw(40, 150), "stress_mpa": 800, "coupled": rng.random() < 0.5},
        ],
        "rebar": [{"depth_m": 2.33, "area_cm2": draw(10, 60)}],
        "external": [{"depth_m": draw(0.5, 2), "force_kn": draw(100, 3000)}],
    }  # fmt: skip
    return {"cross_section": section, "dead_knm": draw(-12000, 16000)}


def drawn_joint(rng, *, solved=False):
    """A bridge with one recalculated joint, whose curves are tables or come from a cross-section."""
    baseline = _loads(rng) | (_cross_section(rng) if solved else _tables(rng))
    return {
        "opened": int(rng.integers(1960, 1985)),
        "sections": {"Q": {"deck": str(rng.choice(["box", "t_beam", "slab"])), "surfacing_mm": rng.uniform(0, 150)}},
        "joints": {"J": {"section": "Q", "sn_curve": "coupler", "baseline": baseline}},
    }


def drawn_calibrated_joint(rng):
    """A joint that an earlier campaign saw opening within 8 K of the calculated gradient. That is accepted."""
    table, per_k = drawn_joint(rng), rng.uniform(150, 450)
    baseline, calculated_k = table["joints"]["J"]["baseline"], rng.uniform(-2, 12)
    opens_knm = next(each["decompression_knm"] for each in baseline["curves"] if each["prestress"] == 0.75)
    others_knm = baseline["settlement_knm"][1] + baseline["prestress_secondary_knm"] + per_k * calculated_k
    baseline |= {"temperature_knm_per_k": per_k, "dead_knm": opens_knm - others_knm}
    found = {"opening_delta_t_k": calculated_k + rng.uniform(-8, 8), "face": "bottom", "source": "Invented"}
    return changed(table, {"joints.J.earlier_campaign": found, "joints.J.use_calibration": True})


def drawn_girder(rng):
    """A bridge with one station of a box girder, whose faces can both be seen."""
    draw, sags = rng.uniform, rng.random() < 0.5
    sign = 1 if sags else -1
    station = PIER | {
        "tendon_depth_m": draw(1.8, 2.2) if sags else draw(0.15, 0.5), "top_face_visible": True,
        "external_force_kn": draw(100, 4000), "external_depth_m": draw(0.4, 2.0),
        "rebar_area_cm2": draw(10, 150), "rebar_depth_m": 2.3, "top_rebar_area_cm2": draw(10, 150),
        "dead_knm": sign * draw(5000, 35000), "prestress_secondary_knm": draw(-3000, 3000),
        "temperature_knm_per_k": draw(0, 400),
        "udl_knm": sorted([sign * draw(2000, 9000), -sign * draw(100, 2000)]),
        "tandem_knm": sorted([sign * draw(1000, 6000), -sign * draw(100, 1000)]),
    }  # fmt: skip
    return {"girders": {"G": BOX | {"capacity": str(rng.choice(["simplified", "exact"])), "stations": [station]}}}


def drawn_checks(rng):
    """The example member checks under other actions."""
    actions = (
        "web.v_ed0_kn", "web_stage_2.v_ed0_kn", "torsion.v_ed0_kn", "torsion.t_ed_knm", "voided.v_ed_kn",
        "uncracked.combinations.0.v_ed0_kn", "uncracked.combinations.0.t_ed_knm",
    )  # fmt: skip
    ranges = (1000, 3500), (1000, 2500), (1000, 3000), (50, 500), (20, 90), (800, 2200), (10, 200)
    checks = changed(CHECKS, {path: rng.uniform(*each) for path, each in zip(actions, ranges, strict=True)})
    return {"checks": changed(checks, {"panel": None, "voided.rho_l": 0.017, "voided.f_ck_mpa": 110})}


# The simulated joint: 0.005 MPa per kNm while shut and 0.04 once open, 200 kNm per K, 0.005 mm per MPa.
_CURVE = [[-20000, 500], [5000, 625], [20000, 1225]]
_LORRY_KNM = 500
PROVED_GAUGE = {"model": "crack_opening", "modulus_mpa": 2e5, "proof_load": {"opening_mm": 0.1, "stress_range_mpa": 20}}
_CHANNELS = {
    **{name: {"kind": "temperature", "unit": "degC"} for name in THERMOMETER_DEPTHS_M},
    **{name: {"kind": "displacement", "unit": "mm", "gate": 0.002} for name in ("R1", "R2", "slow", "heavier")},
}


def store_gauges(folder, rng, opens_k, days=10):
    """Simulates 10 s at 10 Hz every 20 minutes, with one lorry each, on a joint that opens at this gradient.

    R1 and R2 are twins. `slow` is R1 at 2 Hz, and `heavier` is R1 under lorries that weigh 30 % more.
    """
    make_site(folder, toml({"channels": _CHANNELS}))
    starts_ns = JUNE + np.arange(days * 72) * 20 * MINUTE_NS
    day = (starts_ns - JUNE) / DAY_NS
    sun = np.interp(day, np.arange(days + 1), rng.uniform(0.4, 1, days + 1))
    delta_t_k = sun * (3 + 5 * np.cos(2 * np.pi * (day - 0.6)))
    lorries_knm = _LORRY_KNM * rng.choice(LORRY_WEIGHTS, len(day)) * rng.uniform(0.8, 1.05, len(day))
    passage = np.exp(-(((np.arange(100) - rng.uniform(30, 70, (len(day), 1))) / 8) ** 2))

    def opening_mm(weight):
        moment_knm = 5000 + 200 * (delta_t_k[:, None] - opens_k) + weight * lorries_knm[:, None] * passage
        return 0.005 * (np.interp(moment_knm.ravel(), *zip(*_CURVE, strict=True)) - 600)

    time_ns = (starts_ns[:, None] + np.arange(100) * SECOND_NS // 10).ravel()
    noise, twin_noise = rng.normal(0, 1e-4, (2, len(time_ns)))
    store(folder, starts_ns, **linear_field(delta_t_k))
    store(folder, time_ns, R1=opening_mm(1) + noise, R2=opening_mm(1) + twin_noise, heavier=opening_mm(1.3) + noise)
    store(folder, time_ns[::5], slow=(opening_mm(1) + noise)[::5])


def monitored_joint(calculated_opening_k, lorry_knm=_LORRY_KNM, **joint):
    """The bridge file for `store_gauges`. Ten days meet all the evidence for a calibration, which is accepted."""
    baseline = {
        "stress_curve": _CURVE, "decompression_knm": 5000, "dead_knm": 5000 - 200 * calculated_opening_k,
        "temperature_knm_per_k": 200, "traffic": "long_distance", "udl_knm": 1000,
        "flm4_knm": [[0, lorry_knm * weight] for weight in LORRY_WEIGHTS.tolist()], "approval_range_mpa": 150,
    }  # fmt: skip
    thermometers = {name: [2.75, depth_m] for name, depth_m in THERMOMETER_DEPTHS_M.items()}
    section = {"deck": "box", "surfacing_mm": 50, "outline_m": OUTLINE_M, "voids_m": VOIDS_M}
    settings = {
        "section": "Q", "sn_curve": "coupler", "baseline": baseline, "gauges": {"R1": PROVED_GAUGE, "R2": PROVED_GAUGE},
        "opening": {"thin_classes_after_days": 7}, "evidence": {"calibration_days": 7},
        "use_calibration": True, "use_measured_rate": True,
    }  # fmt: skip
    sections = {"Q": section | {"thermometers_m": thermometers}}
    return {"opened": 1970, "channels": _CHANNELS, "sections": sections, "joints": {"J": settings | joint}}
