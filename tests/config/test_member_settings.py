import pytest

from tests.support.members import EXAMPLES, check_table
from tests.support.sites import make_site

DECK = (EXAMPLES / "deck.toml").read_text(encoding="utf-8")
CURVE = "{ range_mpa = 162.5, cycles = 1e6, k1 = 5, k2 = 9 }"


@pytest.mark.parametrize(
    ("bridge", "key"),
    [
        (check_table("web", kind="shear"), "shear_with_concrete_term"),
        (check_table("web", b_w_mm=0), "checks.web.b_w_mm"),
        (check_table("web", z_mm=2000), "checks.web.z_mm"),
        (check_table("web", f_cd_mpa=31), "checks.web.f_cd_mpa"),
        (check_table("web", rho_w_min=0.177), "checks.web.rho_w_min"),
        (check_table("web", prestress_range=[9000, 11000]), "checks.web.prestress_range"),
        (check_table("web", station="0.1L"), "checks.web.station"),
        (check_table("web", joint="KF9"), "checks.web.joint"),
        (check_table("web", girder="G9"), "checks.web.girder"),
        (check_table("web", cracks=["R9"]), "checks.web.cracks"),
        (check_table("web", obsolete_stirrups={"shape": "open", "a_sw_mm2_per_mm": 0.2}), "l_bd_mm"),
        (check_table("web_stage_2", cot_theta_cap=None), "checks.web_stage_2.cot_theta_cap"),
        (check_table("web_stage_2", stage=1), "checks.web_stage_2.cot_theta_cap"),
        (check_table("uncracked", widths_mm=[[600, 10], [600, 2000]]), "checks.uncracked.widths_mm"),
        (check_table("uncracked", web_depths_mm=[0, 2500]), "checks.uncracked.web_depths_mm"),
        (check_table("uncracked", w_t_mm3=None), "checks.uncracked.w_t_mm3"),
        (check_table("uncracked", combinations=[]), "checks.uncracked.combinations"),
        (check_table("uncracked", fallback="voided") + check_table("voided"), "checks.uncracked.fallback"),
        (check_table("torsion", t_ef_rule="b/6"), "checks.torsion.t_ef_mm"),
        (check_table("torsion", t_ef_mm=None, t_ef_rule="b_k/5"), "checks.torsion.b_k_mm"),
        (check_table("torsion", h_mm=None), "checks.torsion.h_mm"),
        (check_table("torsion", a_k_mm2=1e6), "checks.torsion.u_k_mm"),
        (check_table("torsion", concrete_term=True), "checks.torsion.d_mm"),
        (check_table("torsion", closed_by_slab=True), "checks.torsion.m_ed_knm"),
        (check_table("voided", rho_l=1.86), "checks.voided.rho_l"),
        (check_table("panel", a_mm=1000), "checks.panel.a_mm"),
        (check_table("panel", channel="X"), "checks.panel.channel"),
        (DECK.replace(f"sn_curve = {CURVE}", ""), "sn_curve"),
        (DECK.replace(CURVE, '"coupler"'), "slabs.midspan.sn_curve"),
        (DECK.replace("f_cc_mpa = 50", ""), "slabs.midspan.concrete_modulus_mpa"),
        (DECK.replace("yield_mpa = 528", "calculated_range_mpa = 100"), "calculated_range_mpa"),
        (DECK.replace("yield_mpa = 528", "crack_distance_mm = 30"), "bar_diameter_mm"),
        (DECK.replace("d_mm = 156", "d_mm = 44"), "strip.d_mm"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_mistake_is_named(run, tmp_path, bridge, key):
    outcome = run("assess", "b", "--site", make_site(tmp_path, bridge), "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert key in outcome.err
