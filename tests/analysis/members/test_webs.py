"""Closed forms, hand calculations and the limits of the web checks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from shapely import Polygon, box

from spanwatch.analysis.members.concrete_term import ConcreteTerm, shear_with_concrete_term
from spanwatch.analysis.members.crack_friction import shear_with_crack_friction
from spanwatch.analysis.members.prestress_loss import at_loss, loss_curve, tolerable_loss
from spanwatch.analysis.members.principal_tension import Actions, UncrackedWeb, needs_no_check, principal_tension
from spanwatch.analysis.members.profile import Profile
from spanwatch.analysis.members.stirrups import inserted_stirrups, lapped_stirrups, open_stirrups
from spanwatch.analysis.members.torsion import (
    Tube,
    longitudinal_reserve_kn,
    rectangle_centreline,
    require_dominant_bending,
    shear_and_torsion,
)
from spanwatch.analysis.members.web import Loading, Prestress, Web, require_torsion_stiffness, web_loading
from spanwatch.core.text import MethodError

WEB = Web(600, 1700, 0.9, 30, 17, 365)
TERM = ConcreteTerm(1900, 6000, 0.00177)
LOADING = Loading(4, 1800)
TUBE = Tube(950000, 4800, 100)
RECTANGLE = UncrackedWeb(Profile(((0, 600), (2000, 600))), 30, 2.9, 2.0, 1.0, 1.9e8)


def with_stirrups(a_sw):
    return replace(WEB, a_sw_mm2_per_mm=a_sw)


def test_the_resistance_does_not_jump_as_the_stirrups_vanish():
    few, none = (shear_with_concrete_term(with_stirrups(a_sw), TERM, LOADING) for a_sw in (1e-9, 0))
    assert few.resistance_kn == approx(none.resistance_kn)
    assert none.governed_by == "concrete term"


@pytest.mark.parametrize(("d", "kappa"), [(500, 0.0525), (600, 0.0525), (700, 0.045), (800, 0.0375), (1200, 0.0375)])
def test_the_minimum_concrete_term(d, kappa):
    outcome = shear_with_concrete_term(Web(300, 0.9 * d, 0, 25, 14, 365), ConcreteTerm(d, 0, 0.002), Loading(0, 1))
    assert outcome.resistance_kn == approx(kappa / 1.5 * (1 + (200 / d) ** 0.5) ** 1.5 * 5 * 0.3 * d)


@pytest.mark.parametrize(
    ("f_ck", "nu", "nu_truss"), [(50, 0.6, 0.75), (55, 0.6, 0.7425), (70, 0.55, 0.72), (90, 0.5, 0.69)]
)
def test_strong_concrete_has_weaker_struts(f_ck, nu, nu_truss):
    web = replace(WEB, f_ck_mpa=f_ck)
    assert shear_with_concrete_term(web, TERM, LOADING).figures["r_kn"] == approx(nu * 17340)
    truss = shear_with_crack_friction(web, LOADING, stage=2, cot_theta_cap=2)
    assert truss.figures["v_max_kn"] == approx(nu_truss * 17340 / 2.5)


def test_a_steeper_crack_trades_resistance_for_chord_force():
    web = with_stirrups(3)
    free, steep = (shear_with_concrete_term(web, TERM, LOADING, cot_beta_cap=cap).figures for cap in (None, 1.0))
    assert free["v_sy_kn"] - steep["v_sy_kn"] == approx(1861.5 * (1.4 * 4 / 17 + 0.2))
    assert steep["delta_f_td_kn"] == approx(900 * steep["cot_theta"])
    assert steep["delta_f_td_kn"] < free["delta_f_td_kn"]


def test_obsolete_stirrups_count_over_their_effective_height():
    assert lapped_stirrups(1, 1700, 600, 500).z_eff_mm == 1700
    assert lapped_stirrups(1, 1700, 600, 150).z_eff_mm == 1450
    assert inserted_stirrups(1, 1700, 300, 400).z_eff_mm == 0
    assert inserted_stirrups(1, 1700, 2500, 400).z_eff_mm == 1700
    obsolete = open_stirrups(0.4, 1700, 425), inserted_stirrups(0.2, 1700, 1250, 400)
    mixed = shear_with_concrete_term(with_stirrups(0.5), TERM, LOADING, obsolete=obsolete)
    assert mixed.resistance_kn == approx(shear_with_concrete_term(WEB, TERM, LOADING).resistance_kn)


def test_loss_changes_compression_tendon_shear_and_secondary_shear():
    loading = web_loading(Prestress(10000, -0.02, v_secondary_kn=-300), 2.5e6, 2000, axial_kn=500, loss=0.1)
    assert (loading.sigma_cp_mpa, loading.v_ed_kn) == approx((3.8, 2000 + 30 + 180))


def test_the_tolerable_loss_of_a_capped_truss_has_a_closed_form():
    def check(loss, v_ed0=1900):
        loading = web_loading(Prestress(10000, 0.06), 2.5e6, v_ed0, loss=loss)
        return shear_with_crack_friction(WEB, loading, stage=2, cot_theta_cap=2.5)

    assert tolerable_loss(check) == approx((1396.125 - 1300) / 600, abs=1e-4)
    assert tolerable_loss(lambda loss: check(loss, 1000)) == 1
    assert tolerable_loss(lambda loss: check(loss, 2400)) is None
    assert [point.action_kn for point in loss_curve(check)] == approx(np.linspace(1300, 1600, 11))


def test_a_loss_that_takes_a_check_out_of_its_range_has_a_reason_and_no_figure():
    prestress, actions = Prestress(4800, eccentricity_mm=500), [Actions("M", 0, 3000)]
    point = at_loss(lambda loss: principal_tension(RECTANGLE, prestress, actions, loss=loss), 0.5)
    assert point.utilisation is None
    assert "bottom edge cracks" in point.reason
    assert "unteren Rand" in point.reason.de


def test_section_values_agree_with_polygon_geometry():
    widths = ((0, 3000), (200, 3000), (350, 500), (1500, 400), (1500, 900), (1800, 900))
    outline = Polygon([(w / 2, y) for y, w in widths] + [(-w / 2, y) for y, w in reversed(widths)])
    profile = Profile(widths)
    assert (profile.area_mm2, profile.centroid_depth_mm) == approx((outline.area, outline.centroid.y))
    slices = [outline & box(-2000, y, 2000, y + 5) for y in range(0, 1800, 5)]
    assert profile.inertia_mm4 == approx(
        sum(s.area * (s.centroid.y - outline.centroid.y) ** 2 for s in slices), rel=1e-4
    )
    levels = profile.levels
    for depth, moment in zip(levels.depth_mm[1::20], levels.first_moment_mm3[1::20], strict=True):
        above = outline & box(-2000, 0, 2000, depth)
        assert moment == approx(above.area * (outline.centroid.y - above.centroid.y), abs=1)
    assert levels.net_width_mm[levels.depth_mm == 1500] == approx(400)


@pytest.mark.parametrize(("ratio", "strength"), [(0.49, 0.8 * 0.85 * 2 / 1.5), (0.5, 2 / 1.5)])
def test_pure_shear_in_a_rectangle_with_a_duct(ratio, strength):
    web = replace(RECTANGLE, stirrup_ratio=ratio, profile=Profile(((0, 600), (2000, 600)), None, ((997, 1003, 100),)))
    outcome = principal_tension(web, Prestress(0), [Actions("small", 10, 0), Actions("large", -500, 0)])
    assert outcome.utilisation == approx(1.5 * 500e3 / (500 * 2000) / strength)
    assert outcome.resistance_kn == approx(strength * 500 * 2000 / 1.5e3)
    assert "large" in outcome.governed_by


@given(st.floats(2000, 6000), st.floats(-800, 800), st.floats(0, 150))
def test_the_uncracked_resistance_is_the_shear_that_reaches_the_limit(p, m, t):
    resistance = principal_tension(RECTANGLE, Prestress(p), [Actions("", 100, m, t)]).resistance_kn
    assert principal_tension(RECTANGLE, Prestress(p), [Actions("", resistance, m, t)]).utilisation == approx(1)


@pytest.mark.parametrize(("ratio", "limit_mpa"), [(0.2, 4.5), (0.5, 4.5), (0.75, 5.25), (1, 6), (3, 6)])
def test_the_prestress_limit_of_the_uncracked_check(ratio, limit_mpa):
    web, actions = replace(RECTANGLE, stirrup_ratio=ratio), [Actions("", 100, 0)]
    assert principal_tension(web, Prestress(limit_mpa * 1200), actions).utilisation > 0
    with pytest.raises(MethodError, match="prestress"):
        principal_tension(web, Prestress(limit_mpa * 1201), actions)


@pytest.mark.parametrize(
    ("flanges", "f_ctk", "sign", "limit_mpa"),
    [((), 2.0, 1, 2 / 1.8), ((), 2.8, 1, 1.5), (("top",), 2.0, 1, 2 / 1.8), (("top",), 2.0, -1, 2.9)],
)
def test_the_edge_limit_depends_on_a_flange_in_tension(flanges, f_ctk, sign, limit_mpa):
    web = replace(RECTANGLE, flanges=flanges, f_ctk005_mpa=f_ctk)
    moment = sign * limit_mpa * 400
    held = principal_tension(web, Prestress(0), [Actions("", 0, 0.999 * moment)])
    assert held.figures["sigma_edge_mpa"] == approx(0.999 * limit_mpa)
    with pytest.raises(MethodError, match="edge cracks"):
        principal_tension(web, Prestress(0), [Actions("", 0, 1.001 * moment)])


def test_sections_near_the_bearing_need_no_check():
    assert [needs_no_check(RECTANGLE.profile, distance) for distance in (999, 1001)] == [True, False]


def test_torsion_takes_its_stirrups_first():
    outcome = shear_and_torsion(WEB, TUBE, LOADING, -300, 2.0)
    assert outcome.utilisation == approx((1.4504 + 2 * 0.2163) / 0.9, rel=1e-3)
    assert outcome.resistance_kn == approx((0.9 - 2 * 0.2163) * 1241, rel=1e-3)
    assert "1516 kN" in outcome.notes[0]
    own = shear_and_torsion(WEB, TUBE, LOADING, 300, 2.0, term=TERM)
    rest = shear_with_concrete_term(with_stirrups(0.9 - 2 * 0.2163), TERM, LOADING)
    assert (own.resistance_kn, own.utilisation) == approx((rest.resistance_kn, rest.utilisation), rel=1e-3)
    assert own.figures["cot_theta"] == 2


def test_the_concrete_term_does_not_cover_for_missing_torsion_stirrups():
    outcome = shear_and_torsion(with_stirrups(0.3), TUBE, Loading(4, 100), 300, 2.0, term=TERM)
    assert (outcome.utilisation, outcome.resistance_kn) == approx((2 * 0.2163 / 0.3, 0), rel=1e-3)


@pytest.mark.parametrize(("both_faces", "t_max"), [(False, 678.3), (True, 969.0)])
def test_a_box_interacts_linearly(both_faces, t_max):
    tube = replace(TUBE, box=True, both_faces_reinforced=both_faces)
    assert shear_and_torsion(WEB, tube, LOADING, 300, 2.0).figures["eta_struts"] == approx(300 / t_max + 1800 / 5202)


def test_torsion_cannot_use_a_flatter_strut_than_shear():
    allowed = shear_with_crack_friction(with_stirrups(4), LOADING, stage=2, cot_theta_cap=3).figures["cot_theta"]
    outcome = shear_and_torsion(with_stirrups(4), TUBE, LOADING, 300, 2.5)
    assert outcome.figures["cot_theta"] == allowed < 2
    assert "instead of 2.50" in outcome.notes[-1]


def test_tendons_gain_at_most_500_mpa_for_torsion():
    reserve = longitudinal_reserve_kn(200, 1000, 700)
    outcome = shear_and_torsion(WEB, TUBE, Loading(4, 100), 300, 2.0, reserve_kn=reserve)
    assert (outcome.utilisation, outcome.governed_by) == (approx(1515.8 / 700, rel=1e-4), "longitudinal steel")


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: replace(WEB, b_w_mm=0), "b_w must be positive"),
        (lambda: replace(WEB, f_cd_mpa=float("nan")), "f_cd must be positive"),
        (lambda: replace(WEB, f_ck_mpa=150), "f_ck = 150"),
        (lambda: shear_with_concrete_term(WEB, TERM, Loading(-0.1, 1)), "net axial tension"),
        (lambda: shear_with_concrete_term(WEB, TERM, Loading(18, 1)), "sigma_cp = 18"),
        (lambda: shear_with_concrete_term(WEB, TERM, LOADING, obsolete=(open_stirrups(0.7, 1700, 400),)), "1.5 times"),
        (lambda: shear_with_crack_friction(with_stirrups(0), LOADING, stage=1, cot_theta_cap=1.75), "needs stirrups"),
        (lambda: shear_with_crack_friction(WEB, LOADING, stage=1, cot_theta_cap=2.5), "cot_theta = 2.5"),
        (lambda: shear_with_crack_friction(WEB, Loading(-1, 1), stage=2, cot_theta_cap=2.5), "net axial tension"),
        (lambda: principal_tension(RECTANGLE, Prestress(10), [Actions("", 1, 0, 0, -20)]), "net axial tension"),
        (lambda: principal_tension(replace(RECTANGLE, w_t_mm3=None), Prestress(10), [Actions("", 1, 0, 5)]), "W_T"),
        (lambda: Profile(((0, 200), (900, 200)), None, ((100, 200, 200),)).levels, "no web"),
        (lambda: shear_and_torsion(replace(WEB, f_ck_mpa=55), TUBE, LOADING, 1, 2), "f_ck = 55"),
        (lambda: shear_and_torsion(WEB, TUBE, LOADING, 300, 2, reserve_kn=0), "No longitudinal steel"),
        (lambda: rectangle_centreline(300, 2000, 160), "t_ef = 160"),
        (lambda: require_dominant_bending(3000, -300), "only 10.0"),
        (lambda: require_torsion_stiffness(0.39, uncracked=False), "at least 40%"),
        (lambda: require_torsion_stiffness(0.6, uncracked=True), "at least 70%"),
    ],
)
def test_figures_outside_a_method_are_withheld(attempt, reason):
    with pytest.raises(MethodError, match=reason) as refusal:
        attempt()
    assert refusal.value.reason.de != refusal.value.reason


def test_leaving_the_tested_range_of_the_concrete_term_is_noted():
    tested = Web(250, 657, 0.23, 40, 22.7, 435), ConcreteTerm(730, 3000, 0.0018), Loading(2.6, 300)
    assert shear_with_concrete_term(*tested).notes == ()
    assert [note.split(" =")[0] for note in shear_with_concrete_term(WEB, TERM, LOADING).notes] == ["d", "sigma_cp"]
