import shutil

import numpy as np
import pytest
from pytest import approx

from spanwatch.core.arrays import DAY_NS
from tests.support.alerts import condition_of
from tests.support.members import EXAMPLES, check_table
from tests.support.sites import START_NS, assessed, clock, make_site, store


def result(folder, name, others="", **changes):
    return assessed(make_site(folder, check_table(name, **changes) + others)).checks[name]


def test_the_example_site(run, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "bridges")
    found = run("assess", "members", "--site", tmp_path, "--json").json
    figures = {name: (each["resistance_kn"], each["utilisation"]) for name, each in found["checks"].items()}
    assert figures["web"] == approx((2187.1, 0.823), rel=1e-3)
    assert figures["web_stage_2"] == approx((1396.1, 1.289), rel=1e-3)
    assert figures["uncracked"][1] == approx(0.712, rel=1e-3)
    assert figures["torsion"] == approx((2069.2, 0.8967), rel=1e-3)
    assert figures["voided"] == approx((61.84, 0.4877), rel=1e-3)
    assert figures["panel"] == (None, None)
    standings = [each["standing"] for each in found["checks"].values()]
    assert standings == ["proposal", "rule", "rule", "proposal", "proposal", "screening"]
    assert found["checks"]["panel"]["screening"]["tau_cr_clamped_mpa"] == approx(29.73, abs=0.01)
    curve = {point["loss"]: point["utilisation"] for point in found["checks"]["web"]["loss_curve"]}
    assert (curve[0.1], curve[0.2]) == approx((0.893, 0.970), abs=1e-3)
    assert found["status"] == "warning"
    firing = [(alert["rule"], alert["severity"]) for alert in found["alerts"]]
    assert firing == [("checks.web_stage_2.verdict", "warning"), ("no_data", "no_data")]
    verdicts = {name: each["verdict"] for name, each in found["checks"].items()}
    assert [each["status"] for each in verdicts.values()] == ["ok", "warning", "ok", "ok", "ok", "no_data"]
    assert verdicts["web_stage_2"]["figure"]["value"] == approx(1.289, rel=1e-3)


def test_checks_that_hold_need_no_sensors_to_be_ok(tmp_path):
    assessment = assessed(make_site(tmp_path, check_table("web") + check_table("voided")))
    assert (assessment.status, assessment.alerts) == ("ok", [])
    assert "Erfüllt: Ausnutzung 0,823" in assessment.to_json("de")


def test_the_worse_end_of_the_prestress_range_counts(tmp_path):
    relieving = result(tmp_path, "web", prestress_range=[0.9, 1.1])
    assert (relieving.loss, relieving.utilisation, relieving.baseline.utilisation) == approx(
        (0.1, 0.893, 0.823), abs=1e-3
    )
    adverse = result(tmp_path, "web_stage_2", prestress_range=[0.9, 1.1], tendon_slope_sin=-0.06, v_ed0_kn=500)
    assert (adverse.loss, adverse.action_kn) == approx((-0.1, 1160))


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("web", {"axial_kn": -11000}, "net axial tension"),
        ("web", {"torsion_stiffness_ratio": 0.3}, "at least 40%"),
        ("web_stage_2", {"a_sw_mm2_per_mm": 0}, "needs stirrups"),
        ("uncracked", {"torsion_stiffness_ratio": 0.4}, "at least 70%"),
        ("uncracked", {"prestress_range": [0.5, 1]}, "at 50.0 % of the prestress"),
        ("uncracked", {"cracked": True}, "withdrawn"),
        ("torsion", {"closed_by_slab": True, "m_ed_knm": 1500}, "M/T"),
        ("voided", {"d_mm": 400}, "d = 400"),
        ("panel", {"t_mm": 200}, "b / t"),
        ("panel", {"cracked": True}, "withdrawn"),
    ],
)
def test_a_check_outside_its_method_is_withheld_and_warns(tmp_path, name, changes, reason):
    assessment = assessed(make_site(tmp_path, check_table(name, **changes)))
    check = assessment.checks[name]
    assert (check.resistance_kn, check.utilisation, check.screening, assessment.status) == (None, None, None, "warning")
    assert reason in check.reason
    assert reason in condition_of(assessment, f"checks.{name}.verdict").message


@pytest.mark.parametrize(("fallback", "status"), [("web", "ok"), ("web_stage_2", "warning")])
def test_a_withdrawn_check_stands_or_falls_with_its_fallback(tmp_path, fallback, status):
    check = result(tmp_path, "uncracked", check_table(fallback), cracked=True, fallback=fallback)
    assert (check.withdrawn, check.utilisation, check.fallback, check.status) == (True, None, fallback, status)


def test_obsolete_stirrups_from_the_file(tmp_path):
    obsolete = [
        {"shape": "open", "a_sw_mm2_per_mm": 0.4, "l_bd_mm": 425},
        {"shape": "insert", "a_sw_mm2_per_mm": 0.4, "h_leg_mm": 1250, "l_bd_mm": 400},
        {"shape": "lapped", "a_sw_mm2_per_mm": 0.5, "l_b_rqd_mm": 660, "l_prov_mm": 100},
    ]
    check = result(tmp_path, "web", a_sw_mm2_per_mm=0, obsolete_stirrups=obsolete)
    assert (check.figures["a_sw_eff_mm2_per_mm"], check.resistance_kn) == approx((0.9, 2187.1), rel=1e-4)


@pytest.mark.parametrize(
    "wall",
    [
        {"t_ef_mm": None, "t_ef_rule": "b/6"},
        {"t_ef_mm": None, "t_ef_rule": "b_k/5", "b_k_mm": 500},
        {"b_mm": None, "h_mm": None, "a_k_mm2": 950000, "u_k_mm": 4800},
    ],
)
def test_ways_to_state_the_same_torsion_wall(tmp_path, wall):
    figures = result(tmp_path, "torsion", **wall).figures
    assert (figures["t_max_knm"], figures["n_t_kn"]) == approx((678.3, 1515.8), rel=1e-4)


def test_torsion_options(tmp_path):
    term = {"concrete_term": True, "d_mm": 1900, "a_sl_mm2": 6000, "rho_w_min": 0.00177}
    steel = {"spare_rebar_kn": 1000, "bonded_tendons_mm2": 2000, "tendon_stress_gain_mpa": 300}
    check = result(tmp_path, "torsion", a_sw_mm2_per_mm=0.9 + 2 * 0.21629, **term, **steel)
    assert check.standing == "own"
    assert (check.resistance_kn, check.utilisation) == approx((2187.1, 1515.8 / 1600), rel=1e-4)


def test_secondary_moments_shrink_with_the_prestress(tmp_path):
    check = result(tmp_path, "uncracked", prestress_range=[0.8, 1], m_secondary_knm=400, bearing_distance_mm=900)
    assert check.figures["sigma_edge_mpa"] == approx(-3.2 + (1080 - 80) / 400)
    assert "near the bearing" in check.notes[0]


def test_a_panel_is_screened_against_its_measured_strain(tmp_path):
    channel = '[channels.G]\nkind = "strain"\nunit = "mm/m"\n'
    make_site(tmp_path, channel + check_table("panel", channel="G", measures="diagonal_strain", zero_reading=0.5))
    assert assessed(tmp_path).checks["panel"].status == "no_data"
    wave = np.sin(np.arange(600) * np.pi / 20) ** 2
    store(tmp_path, clock(600, 1), G=0.5 - 0.1 * wave)
    store(tmp_path, clock(600, 1, START_NS + 2 * DAY_NS), G=0.5 + 0.05 * wave)

    high = assessed(tmp_path, START_NS + DAY_NS)
    panel = high.checks["panel"]
    assert (panel.resistance_kn, panel.utilisation, high.status) == (None, None, "warning")
    assert (panel.screening.measured_strain_um_m, panel.screening.measured_tau_mpa) == approx(
        (200, 200e-6 * 55000 / 2.3)
    )
    assert panel.screening.ratio == approx(4.783 / 18.14, rel=1e-3)

    calm = assessed(tmp_path).checks["panel"]
    assert (calm.status, calm.screening.largest_ratio) == ("ok", approx(2 * calm.screening.ratio))
    assert condition_of(assessed(tmp_path, START_NS + 9 * DAY_NS), "checks.panel.verdict").status is None

    make_site(tmp_path, channel + check_table("panel", channel="G", zero_reading=0.5, f_ct_mpa=1))
    assert assessed(tmp_path).checks["panel"].status == "warning"
