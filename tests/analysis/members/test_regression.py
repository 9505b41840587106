"""Our own worked examples. They have no published counterpart: they guard against change and validate nothing."""

import pytest
from pytest import approx

from spanwatch.analysis.members.concrete_term import ConcreteTerm, shear_with_concrete_term
from spanwatch.analysis.members.crack_friction import shear_with_crack_friction
from spanwatch.analysis.members.panel_buckling import elastic_shear_buckling
from spanwatch.analysis.members.principal_tension import Actions, UncrackedWeb, principal_tension
from spanwatch.analysis.members.profile import Profile
from spanwatch.analysis.members.torsion import Tube, rectangle_centreline, shear_and_torsion
from spanwatch.analysis.members.voided_slab import VoidedStrip, voided_slab_shear
from spanwatch.analysis.members.web import Loading, Prestress, Web, web_loading
from spanwatch.analysis.slabs.bar_stress import Forces, Strip, bar_stress, bond_stress_mpa, concrete_modulus_mpa

WEB = Web(600, 1700, 0.9, 30, 17, 365)


def concrete_term(p=10000, a_sw=0.9, f_ck=30, f_cd=17, a_sl=6000, z=1700):
    loading = web_loading(Prestress(p, 0.06), 2.5e6, 2400)
    return shear_with_concrete_term(Web(600, z, a_sw, f_ck, f_cd, 365), ConcreteTerm(1900, a_sl, 0.00177), loading)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, (1062.8, 1.254, 1.529, 2187.1, 3, 3121.2, 0.823)),
        ({"p": 9000}, (994.4, 1.254, 1.496, 2082.9, 3, 3121.2, 0.893)),
        ({"p": 8000}, (926.0, 1.254, 1.464, 1978.7, 3, 3121.2, 0.970)),
        ({"p": 17500}, (1404.8, 1.254, 1.650, 2683.2, 3, 3121.2, 0.503)),
        ({"a_sw": 0}, (1062.8, 1, 1.529, 1062.8, 3, 3121.2, 1.694)),
        ({"a_sw": 6}, (1062.8, 1.3, 1.529, 7075.6, 1.340, 4987.3, 0.361)),
        ({"f_ck": 20, "f_cd": 11.33}, (1014.9, 1.254, 1.536, 2130.9, 3, 2080.2, 0.865)),
        ({"f_ck": 16, "f_cd": 9.07, "a_sl": 24000, "z": 1500}, (979.6, 1.254, 1, 1721.4, 2.990, 1473.3, 1.222)),
    ],
)
def test_concrete_term(change, expected):
    outcome = concrete_term(**change)
    names = "v_ct_kn", "k_ct", "cot_beta", "v_sy_kn", "cot_theta", "v_max_kn"
    assert (*(outcome.figures[name] for name in names), outcome.utilisation) == approx(expected, rel=1e-3)
    assert outcome.resistance_kn == approx(min(expected[3], expected[5]), rel=1e-3)


@pytest.mark.parametrize(("stage", "cap", "v_sy", "v_max"), [(1, 1.75, 977.3, 5602.2), (2, 2.5, 1396.1, 4484.5)])
def test_crack_friction(stage, cap, v_sy, v_max):
    outcome = shear_with_crack_friction(WEB, Loading(4, 1800), stage=stage, cot_theta_cap=cap)
    assert (outcome.resistance_kn, outcome.figures["v_max_kn"]) == approx((v_sy, v_max), rel=1e-3)


@pytest.mark.parametrize(
    ("loss", "expected"), [(0, (1300, 0.9497, -2.5, 0.7123)), (0.2, (1357.6, 1.2035, -0.5, 0.9026))]
)
def test_principal_tension(loss, expected):
    web = UncrackedWeb(Profile(((0, 600), (2000, 600))), 30, 2.9, 2.0, 1.0, 1.9e8)
    outcome = principal_tension(
        web, Prestress(4800, 0.06, eccentricity_mm=500), [Actions("V", 1588, 3000, 100)], loss=loss
    )
    figures = outcome.figures
    found = outcome.action_kn, figures["sigma_1_mpa"], figures["sigma_edge_mpa"], outcome.utilisation
    assert found == approx(expected, rel=1e-3)


def test_torsion():
    assert rectangle_centreline(600, 2000, 100) == (950000, 4800)
    figures = shear_and_torsion(WEB, Tube(950000, 4800, 100), Loading(4, 1800), 300, 2.0).figures
    names = "a_sw_t_mm2_per_mm", "n_t_kn", "t_max_knm", "v_max_kn", "eta_struts"
    assert [figures[name] for name in names] == approx([0.2163, 1515.8, 678.3, 5202.0, 0.3153], rel=1e-3)


def test_voided_slab_with_the_final_design_factor():
    outcome = voided_slab_shear(VoidedStrip(1000, 151, 0.0186, 100, 3, 3.17, 40630), 61.54, 30.16)
    assert (outcome.resistance_kn, outcome.figures["d_dg_mm"]) == approx((61.836, 17.08), rel=1e-4)


@pytest.mark.parametrize(
    ("b", "clamped", "hinged"), [(1100, 1456.9, 888.1), (1900, 847.4, 517.0), (4900, 330.0, 201.4)]
)
def test_panel_buckling(b, clamped, hinged):
    panel = elastic_shear_buckling(2 * b + 100, b, 15, 55000, 0.15)
    assert (panel.v_cr_clamped_kn, panel.v_cr_hinged_kn) == approx((clamped, hinged), rel=1e-3)


@pytest.mark.parametrize(("f_cc", "modulus", "bond"), [(30, 31072, 5.793), (50, 36840, 8.143)])
def test_concrete_constants(f_cc, modulus, bond):
    assert (concrete_modulus_mpa(f_cc), bond_stress_mpa(f_cc)) == approx((modulus, bond), rel=1e-4)


@pytest.mark.parametrize(
    ("n", "expected"),
    [
        (0, (24.02, 344.1, 384.1)),
        (-50, (28.64, 269.1, 320.4)),
        (-100, (34.85, 196.9, 256.8)),
        (-150, (43.96, 129.7, 193.1)),
    ],
)
def test_bar_stress_with_membrane_compression(n, expected):
    result = bar_stress(Strip(200, 156, 392.7, 205000, 36840), Forces(20, n))
    assert (result.compression_zone_mm, result.stress_mpa, result.sandwich_mpa) == approx(expected, rel=1e-3)
