"""Each setting of a girder and of a member check, from the bridge file to figures that are worked out again here."""

from math import pi, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from spanwatch.assessment.corrosion.wire_breaks import Finding, add_wire_break
from spanwatch.pipeline.site import Site
from tests.support.bridge_files import NEW_YEAR_NS, assert_effect, assessor, cases, changed, numbers
from tests.support.girders import BOX, PIER
from tests.support.members import CHECKS

SPAN = BOX | {
    "tendon_depth_m": 2.1, "external_force_kn": 2000, "external_depth_m": 1.8,
    "rebar_area_cm2": 80, "rebar_depth_m": 2.3, "dead_knm": 30000, "prestress_secondary_knm": 2000,
    "temperature_knm_per_k": 300, "udl_knm": [-1000, 7000], "tandem_knm": [-400, 4000],
}  # fmt: skip
OVER_PIER = {key: value for key, value in PIER.items() if key not in ("name", "x_m")}
RULES_2011 = {"rules": "2011", "concrete_strength_mpa": 24}


def as_bridge(girder):
    return {"girders": {"G": girder | {"stations": [{"name": "A", "x_m": 10}]}}}


def crack_before_failure(girder):
    """BASt B 186, 3.2.4, in the direction that the dead load bends the station, unless `sags` says otherwise."""
    g = SimpleNamespace(**girder)
    sags = girder.get("sags", g.dead_knm > 0)
    sign, side = (1, 1) if sags else (-1, 0)
    udl_knm, tandem_knm = (0, sign * g.traffic_knm[side]) if "traffic_knm" in girder else (
        sign * g.udl_knm[side], sign * g.tandem_knm[side]
    )  # fmt: skip
    top_k = (10 if g.deck == "box" else 15) * np.interp(g.surfacing_mm, [0, 50, 80, 100], [1.5, 1, 0.82, 0.7])
    of_rules_k = (-3.5, 7) if g.rules == "2011" else (-5 if g.deck == "box" else -8, top_k)
    thermal_knm = sign * g.temperature_knm_per_k * girder.get("gradients_k", of_rules_k)[side]
    lorries_knm = 0.5 * (udl_knm + tandem_knm) if g.rules == "2011" else 0.75 * tandem_knm + 0.4 * udl_knm
    frequent_knm = sign * (g.dead_knm + g.prestress_secondary_knm) + lorries_knm + 0.5 * thermal_knm

    seen_at_m = g.height_m if sags else 0 if girder.get("top_face_visible") else g.top_flange_m
    per_knm = (seen_at_m - g.centroid_depth_m) / g.inertia_m4

    def compression(depth_m):  # in kN/m² per kN
        return 1 / g.area_m2 + (depth_m - g.centroid_depth_m) * per_knm

    tension = frequent_knm * abs(per_knm) - g.external_force_kn * compression(g.external_depth_m)
    excess = tension - 1e3 * girder.get("f_ctm_mpa", 0.3 * g.f_ck_mpa ** (2 / 3))
    left_cm2 = np.clip(10 * excess / compression(g.tendon_depth_m) / g.tendon_stress_mpa, 0, g.tendon_area_cm2)

    bar_cm2, bar_m = (g.rebar_area_cm2, g.rebar_depth_m) if sags else (g.top_rebar_area_cm2, g.top_rebar_depth_m)
    f_y_mpa = girder.get("f_y_mpa") or {"I": 242, "II": 396, "III": 462, "IV": 550}[g.rebar_grade]
    forces_kn = np.array([left_cm2 * g.f_p02_mpa / 10, bar_cm2 * f_y_mpa / 10, g.external_force_kn])
    depths_m = np.array([g.tendon_depth_m, bar_m, g.external_depth_m])
    block_m2 = forces_kn.sum() / 1e3 / girder.get("concrete_strength_mpa", 0.85 * g.f_ck_mpa / 1.3)
    width_m, flange_m = (g.top_width_m, g.top_flange_m) if sags else (g.bottom_width_m, g.bottom_flange_m)
    in_web_m2 = max(block_m2 - width_m * flange_m, 0)
    first_moment_m3 = (block_m2 - in_web_m2) ** 2 / width_m / 2 + in_web_m2 * (flange_m + in_web_m2 / g.web_width_m / 2)
    resistance_knm = forces_kn @ ((depths_m if sags else g.height_m - depths_m) - first_moment_m3 / block_m2)

    gamma_g = girder.get("gamma_g", 1) if sign * g.dead_knm > 0 else girder.get("gamma_g_favourable", 0.9)
    permanent_knm = sign * (gamma_g * g.dead_knm + g.prestress_secondary_knm) + thermal_knm
    return {
        "residual_ratio": left_cm2 / g.tendon_area_cm2,
        "utilisation": (permanent_knm + 1.1 * (udl_knm + tandem_knm)) / resistance_knm,
        "gamma_q": (resistance_knm - permanent_knm) / (udl_knm + tandem_knm),
    }


def scaled(table, *keys, by=1.04):
    return {key: by * numbers(table)[key] for key in keys}


NARROW = OVER_PIER | {"bottom_width_m": 4}  # the compression zone reaches into the webs
AGAINST_DEAD_LOAD = {"dead_knm": -3000, "sags": True, "top_rebar_area_cm2": 50, "top_rebar_depth_m": 0.06}


@pytest.mark.parametrize(
    **cases(
        scaled(
            SPAN, "area_m2", "inertia_m4", "centroid_depth_m", "height_m", "top_width_m", "f_ck_mpa", "tendon_area_cm2",
            "tendon_depth_m", "tendon_stress_mpa", "f_p02_mpa", "external_force_kn", "external_depth_m",
            "rebar_area_cm2", "rebar_depth_m", "dead_knm", "prestress_secondary_knm", "temperature_knm_per_k",
            "udl_knm.1", "tandem_knm.1", "surfacing_mm",
        ),
        (
            NARROW,
            scaled(
                BOX | NARROW, "top_flange_m", "web_width_m", "bottom_width_m", "bottom_flange_m", "top_rebar_area_cm2",
                "top_rebar_depth_m", "udl_knm.0", "tandem_knm.0",
            )
        ),
        (OVER_PIER, {"top_face_visible": True}),
        {"f_ctm_mpa": 3.5},
        {"concrete_strength_mpa": 17},
        *({"rebar_grade": grade} for grade in ("I", "III", "IV")),
        {"rebar_grade": None, "f_y_mpa": 500},
        {"deck": "t_beam"},
        {"gradients_k": [-4, 12]},
        (OVER_PIER, {"gradients_k": [-4, 12]}),
        {"gamma_g": 1.1},
        (AGAINST_DEAD_LOAD, {"gamma_g_favourable": 0.7}),
        ({"concrete_strength_mpa": 24}, {"rules": "2011"}),
        (RULES_2011, {"udl_knm": None, "tandem_knm": None, "traffic_knm": [-900, 9000]}),
    )
)  # fmt: skip
def test_a_setting_of_a_girder(assess_table, given, change):
    def found(girder):
        sags = girder.pop("sags", girder["dead_knm"] > 0)
        (station,) = assess_table(as_bridge(girder), NEW_YEAR_NS).girders["G"].stations
        return dict(station.sagging if sags else station.hogging)

    assert_effect(found, crack_before_failure, changed(SPAN, given), change)


@pytest.mark.parametrize("tendon_modulus_mpa", [160_000, 195_000])
def test_tendons_that_do_not_yield_carry_what_their_modulus_gives(assess_table, tendon_modulus_mpa):
    """The rules of 2011 allow 5 per mille beyond the pre-strain. A very wide flange makes the depth the lever arm."""
    bare = {"rebar_area_cm2": None, "external_force_kn": None, "top_width_m": 5000, "tendon_stress_mpa": 400}
    girder = changed(SPAN, RULES_2011 | bare | {"capacity": "exact", "tendon_modulus_mpa": tendon_modulus_mpa})
    (station,) = assess_table(as_bridge(girder), NEW_YEAR_NS).girders["G"].stations
    force_kn = station.residual_area_cm2 / 10 * (400 + 0.005 * tendon_modulus_mpa)
    assert station.resistance_knm == approx(force_kn * 2.1, rel=0.005)


def test_a_broken_wire_is_lost_to_the_stations_within_reach(tmp_path):
    stations = [{"name": f"at {x_m}", "x_m": x_m} for x_m in (0, 3, 6, 9)]
    with assessor(tmp_path) as assessed:

        def areas_cm2(**settings):
            found = assessed({"girders": {"G": SPAN | settings | {"stations": stations}}}, NEW_YEAR_NS).girders["G"]
            return [each.wire_breaks and each.wire_breaks.remaining_area_cm2 for each in found.stations]

        assert areas_cm2() == [None] * 4
        with Site(tmp_path) as site:
            add_wire_break(site, site.bridge("b"), Finding(NEW_YEAR_NS - 1, x_m=3.5, count=8), "Inspector")
        assert areas_cm2() == [None, 297, None, None]
        assert areas_cm2(wire_break_reach_m=4) == [297, 297, 297, None]
        assert areas_cm2(wires_per_duct=25, tendons=8) == [None, 288, None, None]


# Member checks, after BASt B 150. The worse end of `prestress_range` is its lower one in every case here.
def web_of(check):
    c = SimpleNamespace(**{"axial_kn": 0, "v_secondary_kn": 0, "prestress_range": [1]} | check)
    c.share = c.prestress_range[0]
    c.v_kn = c.v_ed0_kn - (1 - c.share) * c.v_secondary_kn - c.share * c.prestress_kn * c.tendon_slope_sin
    c.sigma_cp = 1e3 * (c.share * c.prestress_kn + c.axial_kn) / c.a_c_mm2
    c.rho_w, c.q = c.a_sw_mm2_per_mm / c.b_w_mm, c.a_sw_mm2_per_mm * c.z_mm * c.f_ywd_mpa
    return c


def concrete_term(check):
    """Eq. 133 to 143 and 155 to 162, for a web deeper than 800 mm."""
    for each in check.get("obsolete_stirrups", ()):
        lap_mm = max(0, 2 / 3 * each.get("l_b_rqd_mm", 0) - each.get("l_prov_mm", 0))
        z_eff_mm = each.get("h_leg_mm", check["z_mm"]) - each.get("l_bd_mm", 0) - lap_mm
        check = check | {
            "a_sw_mm2_per_mm": check["a_sw_mm2_per_mm"] + each["a_sw_mm2_per_mm"] * z_eff_mm / check["z_mm"]
        }
    c, gamma_c = web_of(check), check.get("gamma_c", 1.5)
    k, rho_l, struts = 1 + sqrt(200 / c.d_mm), c.a_sl_mm2 / (c.b_w_mm * c.d_mm), c.b_w_mm * c.z_mm * 0.6 * c.f_cd_mpa
    plain_mpa = max(0.15 * k * (100 * rho_l * c.f_ck_mpa) ** (1 / 3), 0.0375 * k**1.5 * sqrt(c.f_ck_mpa)) / gamma_c
    v_ct = min((plain_mpa + 0.15 * min(c.sigma_cp, 0.2 * c.f_ck_mpa)) * c.b_w_mm * c.d_mm, 0.2 * struts)
    k_ct = min(1 + 0.3 * c.rho_w / c.rho_w_min, 1.3)
    cot_beta = min(1.2 + 1.4 * c.sigma_cp / c.f_cd_mpa, 3 - 10 * v_ct / struts, check.get("cot_beta_cap", 3))
    omega = np.clip(c.rho_w * c.f_ywd_mpa / (0.6 * c.f_cd_mpa), 0.1, 0.5)
    cot = min(cot_beta + k_ct * v_ct / c.q, sqrt(1 / omega - 1))
    return {"utilisation": 1e3 * c.v_kn / min(k_ct * v_ct + c.q * cot_beta, struts / (cot + 1 / cot))}


def friction_cot(c, stage, cap):
    v_cc = 0.24 * c.f_ck_mpa ** (1 / 3) * (1 - 1.2 * c.sigma_cp / c.f_cd_mpa) * c.b_w_mm * c.z_mm
    cot_beta = 1.2 + 1.4 * c.sigma_cp / c.f_cd_mpa
    if stage == 2:
        cot_beta = min(cot_beta + c.f_cd_mpa / (70 * c.rho_w * c.f_ywd_mpa), 2.25)
    return min(cot_beta + v_cc / c.q, cap)


def crack_friction(check):
    """Eq. 5 to 8, 14 and 15."""
    c = web_of(check)
    cot = friction_cot(c, c.stage, check.get("cot_theta_cap", 1.75))
    return {"utilisation": 1e3 * c.v_kn / min(c.q * cot, 0.75 * c.b_w_mm * c.z_mm * c.f_cd_mpa / (cot + 1 / cot))}


def torsion(check):
    """Eq. 37 to 42 and 153."""
    c = web_of(check)
    t_mm = check.get("t_ef_mm") or (c.b_mm / 6 if c.t_ef_rule == "b/6" else c.b_k_mm / 5)
    a_k, u_k = (
        check.get("a_k_mm2", (c.b_mm - t_mm) * (c.h_mm - t_mm)),
        check.get("u_k_mm", 2 * (c.b_mm + c.h_mm - 2 * t_mm)),
    )
    cot, twist = friction_cot(c, 2, c.cot_theta), 1e6 * c.t_ed_knm
    nu = 0.75 if check.get("both_faces_reinforced") else 0.525
    shares = np.array([twist / (nu * 2 * a_k * t_mm), 1e3 * c.v_kn / (0.75 * c.b_w_mm * c.z_mm)])
    struts = ((shares * (cot + 1 / cot) / c.f_cd_mpa) ** (1 if c.shape == "box" else 2)).sum()
    per_leg = twist / (2 * a_k * c.f_ywd_mpa * cot)
    stirrups = 1e3 * c.v_kn / (c.q * cot) + 2 * per_leg / c.a_sw_mm2_per_mm
    if check.get("concrete_term"):
        stirrups = concrete_term(check | {"a_sw_mm2_per_mm": c.a_sw_mm2_per_mm - 2 * per_leg})["utilisation"]
    spare_n = 1e3 * check.get("spare_rebar_kn", 1e9)
    spare_n += check.get("bonded_tendons_mm2", 0) * min(check.get("tendon_stress_gain_mpa", 0), 500)
    return {"eta_struts": struts, "utilisation": max(struts, stirrups, twist * u_k * cot / (2 * a_k) / spare_n)}


def principal_tension(check):
    """Eq. 9 to 13, for a rectangle."""
    c = SimpleNamespace(**{"v_secondary_kn": 0, "m_secondary_knm": 0, "prestress_range": [1]} | check)
    (actions,), (height_mm, width_mm), share = c.combinations, c.widths_mm[-1], c.prestress_range[0]
    depth_mm = np.linspace(*check.get("web_depths_mm", (0, height_mm)), 2001)
    z, inertia, force_n = depth_mm - height_mm / 2, width_mm * height_mm**3 / 12, 1e3 * share * c.prestress_kn
    shear_n = 1e3 * (actions["v_ed0_kn"] - (1 - share) * c.v_secondary_kn) - force_n * c.tendon_slope_sin
    moment = 1e6 * (actions["m_ed0_knm"] - (1 - share) * c.m_secondary_knm) - force_n * c.eccentricity_mm
    net_mm = width_mm + 0 * z
    for duct in check.get("ducts", ()):
        net_mm -= duct["width_mm"] * ((duct["depths_mm"][0] <= depth_mm) & (depth_mm <= duct["depths_mm"][1]))
    sigma = moment * z / inertia - (force_n + 1e3 * actions.get("axial_kn", 0)) / (width_mm * height_mm)
    tau = (
        shear_n * width_mm * (height_mm**2 / 4 - z**2) / (2 * inertia * net_mm) + 1e6 * actions["t_ed_knm"] / c.w_t_mm3
    )
    strength_mpa = (0.8 * 0.85 if c.rho_w < 0.5 * c.rho_w_min else 1) * c.f_ctk005_mpa / 1.5
    return {"utilisation": (sigma / 2 + np.sqrt(sigma**2 / 4 + tau**2)).max() / strength_mpa}


def voided_slab(check):
    """Stallmann (2020), eq. 5.94."""
    c = SimpleNamespace(**check)
    grain_mm = 16 + c.d_max_mm * (60 / c.f_ck_mpa) ** 2
    depth_mm = min(c.d_mm, sqrt(1e3 * c.m_ed_knm / c.v_ed_kn * c.d_mm / 4))
    net_mm2 = c.b_w_mm * 0.9 * c.d_mm * sqrt(2) - c.voids * c.void_area_45_mm2
    stress_mpa = 0.53 / 1.5 * (100 * c.rho_l * c.f_ck_mpa * grain_mm / depth_mm) ** (1 / 3)
    return {"utilisation": 1e3 * c.v_ed_kn / (stress_mpa * net_mm2)}


def panel(check):
    """Vojvodic (2015), 2.2.3."""
    c = SimpleNamespace(**{"bending_ratio": 0, "warning_ratio": 0.2, "f_ct_mpa": 1e9} | check)
    euler_mpa = pi**2 * c.modulus_mpa * c.t_mm**2 / (12 * (1 - c.poisson**2) * c.b_mm**2)
    tau_mpa = (5.34 + 4 * (c.b_mm / c.a_mm) ** 2) * euler_mpa * sqrt(1 - c.bending_ratio**2)
    return {"tau_cr_hinged_mpa": tau_mpa, "limit_mpa": min(c.warning_ratio * tau_mpa, c.f_ct_mpa)}


BY_HAND = {
    "web": concrete_term, "web_stage_2": crack_friction, "torsion": torsion, "uncracked": principal_tension,
    "voided": voided_slab, "panel": panel,
}  # fmt: skip
LOSS = {"prestress_range": [0.85, 1]}
OPEN = {"obsolete_stirrups": [{"shape": "open", "a_sw_mm2_per_mm": 0.3, "l_bd_mm": 400}]}
INSERT = {"obsolete_stirrups": [OPEN["obsolete_stirrups"][0] | {"shape": "insert", "h_leg_mm": 1200}]}
LAPPED = {"obsolete_stirrups": [{"shape": "lapped", "a_sw_mm2_per_mm": 0.3, "l_b_rqd_mm": 600, "l_prov_mm": 100}]}
UNCAPPED = {"a_sw_mm2_per_mm": 2.5, "cot_theta_cap": 3}
TENDONS = {"spare_rebar_kn": 500, "bonded_tendons_mm2": 2000, "tendon_stress_gain_mpa": 300}
WITH_TERM = {"concrete_term": True, "d_mm": 1900, "a_sl_mm2": 6000, "rho_w_min": 0.004}
DUCT = {"ducts": [{"depths_mm": [1300, 1500], "width_mm": 120}]}


def of_check(name, *rows):
    return [(name, *(row if isinstance(row, tuple) else ({}, row))) for row in rows]


MEMBER_CASES = [
    *of_check(
        "web",
        scaled(CHECKS["web"], *numbers(CHECKS["web"])),
        {"axial_kn": 1500}, {"gamma_c": 1.3}, {"cot_beta_cap": 1.1}, LOSS, (LOSS, {"v_secondary_kn": -300}),
        OPEN, (OPEN, {"obsolete_stirrups.0.l_bd_mm": 600}), (INSERT, {"obsolete_stirrups.0.h_leg_mm": 900}),
        (LAPPED, {"obsolete_stirrups.0.l_b_rqd_mm": 900}), (LAPPED, {"obsolete_stirrups.0.l_prov_mm": 300}),
    ),
    *of_check(
        "web_stage_2",
        (UNCAPPED, scaled(CHECKS["web_stage_2"], "b_w_mm", "f_ck_mpa", "f_cd_mpa", "a_c_mm2")),
        {"f_ywd_mpa": 400}, {"cot_theta_cap": 3}, {"stage": 1, "cot_theta_cap": None},
        ({"stage": 1, "cot_theta_cap": None}, {"cot_theta_cap": 1.4}),
    ),
    *of_check(
        "torsion",
        scaled(CHECKS["torsion"], "b_mm", "h_mm", "t_ef_mm", "t_ed_knm", "cot_theta", "f_ywd_mpa", "f_cd_mpa"),
        {"shape": "box"}, ({"shape": "box"}, {"both_faces_reinforced": True}),
        ({"t_ef_mm": 80}, {"t_ef_mm": None, "t_ef_rule": "b/6"}),
        ({"t_ef_mm": None, "t_ef_rule": "b_k/5", "b_k_mm": 500}, {"b_k_mm": 450}),
        (TENDONS, {"a_k_mm2": 8e5, "u_k_mm": 5500}),
        {"spare_rebar_kn": 1200}, (TENDONS, {"bonded_tendons_mm2": 1500}), (TENDONS, {"tendon_stress_gain_mpa": 600}),
        (WITH_TERM | {"concrete_term": False}, {"concrete_term": True}),
        (WITH_TERM, scaled(WITH_TERM, "d_mm", "a_sl_mm2", "rho_w_min")),
    ),
    *of_check(
        "uncracked",
        scaled(CHECKS["uncracked"], "w_t_mm3", "f_ctk005_mpa", "prestress_kn", "tendon_slope_sin", by=1.1),
        {"widths_mm": [[0, 700], [2100, 700]]}, {"web_depths_mm": [200, 700]}, {"eccentricity_mm": 300},
        {"rho_w": 0.0008}, {"rho_w_min": 0.005}, DUCT, (DUCT, {"ducts.0.depths_mm": [900, 1200]}),
        {"combinations.0.v_ed0_kn": 1800}, {"combinations.0.m_ed0_knm": 4000}, {"combinations.0.t_ed_knm": 200},
        {"combinations.0.axial_kn": 1000}, (LOSS, {"v_secondary_kn": -400}), (LOSS, {"m_secondary_knm": -3000}),
    ),
    *of_check(
        "voided",
        scaled(CHECKS["voided"], "b_w_mm", "d_mm", "rho_l", "f_ck_mpa", "d_max_mm", "v_ed_kn", by=1.015),
        scaled(CHECKS["voided"], "voids", "void_area_45_mm2", by=1.015),
        {"m_ed_knm": 12},
    ),
    *of_check(
        "panel",
        scaled(CHECKS["panel"], "a_mm", "b_mm", "t_mm", "modulus_mpa", "poisson"),
        {"bending_ratio": 0.6}, {"warning_ratio": 0.1}, {"f_ct_mpa": 2},
    ),
]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "given", "change"), MEMBER_CASES, ids=[f"{name}-{next(iter(change))}" for name, _, change in MEMBER_CASES]
)
def test_a_setting_of_a_member_check(assess_table, name, given, change):
    def found(check):
        result = assess_table({"checks": {"C": check}}, NEW_YEAR_NS).checks["C"]
        return result.figures | {"utilisation": result.utilisation} | dict(result.screening or {})

    # The uncracked web is checked at a finite number of levels.
    assert_effect(found, BY_HAND[name], changed(CHECKS[name], given), change, rel=1e-3 if name == "uncracked" else 1e-6)


@pytest.mark.parametrize(
    ("change", "applies"),
    [
        ({}, False),
        ({"flanges": ["top"]}, False),
        ({"flanges": ["bottom"]}, True),
        ({"flanges": ["bottom"], "f_ctm_mpa": 2.4}, False),
        ({"flanges": ["bottom"], "f_ck_mpa": 19}, False),
    ],
)
def test_an_edge_tension_of_two_and_a_half_mpa_needs_a_flange_of_that_strength(assess_table, change, applies):
    """The prestress gives 4 MPa, which may be a fifth of f_ck, and the net moment of 2600 kNm gives 6.5 MPa."""
    check = changed(CHECKS["uncracked"], {"combinations.0.m_ed0_knm": 5000} | change)
    assert (assess_table({"checks": {"C": check}}, NEW_YEAR_NS).checks["C"].utilisation is not None) == applies


def test_unbonded_tendons_are_noted_as_untested(assess_table):
    notes = [
        " ".join(assess_table({"checks": {"C": CHECKS["web"] | {"bonded": each}}}, NEW_YEAR_NS).checks["C"].notes)
        for each in (True, False)
    ]
    assert ["had bonded tendons" in each for each in notes] == [False, True]
