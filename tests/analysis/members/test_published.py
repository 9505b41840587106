"""Against figures that the sources print. Spanwatch's own regression values are in test_regression.py."""

from math import pi
from statistics import mean, stdev

import pytest
from pytest import approx

from spanwatch.analysis.members.concrete_term import ConcreteTerm, shear_with_concrete_term
from spanwatch.analysis.members.crack_friction import shear_with_crack_friction
from spanwatch.analysis.members.panel_buckling import elastic_shear_buckling
from spanwatch.analysis.members.stirrups import lapped_stirrups, open_stirrups
from spanwatch.analysis.members.voided_slab import MEAN_FACTOR, VoidedStrip, shear_resistance_kn
from spanwatch.analysis.members.web import Loading, Prestress, Web, minimum_stirrup_ratio, web_loading


def rows(table):
    return [(line.split()[0], *map(float, line.split()[1:])) for line in table.strip().splitlines()]


def two_legs(diameter, spacing):
    return 2 * pi * diameter**2 / 4 / spacing


# BASt B 150, table 8, with inputs from tables 1, 4, 5 and 7. The report does not print z, f_ck, f_cd, the stirrup
# strength or the cap. They were worked back from its results, so these confirm the equations' form and are not blind.
# beam, stirrup, f_u, f_cm, sigma_cp, V_p, V_ct + V_p, then the resistances: concrete term, stage 1, stage 2
TABLE_8 = rows("""
1.1  6 625 51.21 2.67  93 410.3  534.5 261.9 324.8
1.1 10 597 51.21 2.67  93 410.3  739.9 541.0 618.6
1.2  6 625 41.97 2.52 179 483.7  610.5 347.9 411.4
1.2 10 597 41.97 2.52 179 483.7  820.0 627.0 686.3
1.3  8 656 40.58 2.52 195 496.8  734.4 510.1 599.5
1.3 12 637 40.58 2.52 195 496.8 1015.9 849.1 881.1
1.4  6 625 47.57 2.49  74 384.7  509.1 242.9 305.8
1.5  6 625 47.32 2.52 119 434.3  559.2 287.9 351.4
1.5 10 597 47.32 2.52 119 434.3  765.6 567.0 636.5
""")
beams = pytest.mark.parametrize("row", TABLE_8, ids=lambda row: f"{row[0]}-{row[1]:g}")


def beam_web(diameter, strength, f_cm, z):
    return Web(250, z, two_legs(diameter, 250), f_cm - 4, 0.85 * (f_cm - 4) / 1.5, strength)


def lever_arm(beam):
    return 655.9 if beam in ("1.1", "1.4") else 657.5


def stirrup_term_kn(web, sigma_cp, obsolete=()):
    term = ConcreteTerm(web.z_mm / 0.9, 3000, 0.002)
    figures = shear_with_concrete_term(web, term, Loading(sigma_cp, 0), obsolete=obsolete).figures
    return figures["v_sy_kn"] - figures["k_ct"] * figures["v_ct_kn"]


@beams
def test_stirrup_term_on_top_of_the_printed_concrete_term(row):
    beam, diameter, f_u, f_cm, sigma_cp, _, concrete_and_tendons, published, _, _ = row
    web = beam_web(diameter, f_u, f_cm, lever_arm(beam))
    assert concrete_and_tendons + stirrup_term_kn(web, sigma_cp) == approx(published, abs=0.3)


@beams
def test_crack_friction_stage_1(row):
    _, diameter, f_u, f_cm, sigma_cp, v_p, _, _, published, _ = row
    web = beam_web(diameter, f_u, f_cm, 682.6)
    figures = shear_with_crack_friction(web, Loading(sigma_cp, 0), stage=1, cot_theta_cap=1.75).figures
    assert figures["v_sy_kn"] + v_p == approx(published, abs=0.15 if figures["cot_theta"] == 1.75 else 1.2)


@beams
def test_crack_friction_stage_2_matches_where_capped_and_is_about_one_percent_low_elsewhere(row):
    beam, diameter, f_u, f_cm, sigma_cp, v_p, _, _, _, published = row
    web = beam_web(diameter, f_u, f_cm, lever_arm(beam))
    resistance = shear_with_crack_friction(web, Loading(sigma_cp, 0), stage=2, cot_theta_cap=2.5).resistance_kn + v_p
    if diameter == 6:
        assert resistance == approx(published, abs=0.1)
    else:
        assert 0.007 < 1 - resistance / published < 0.014


@beams
def test_the_printed_concrete_term_does_not_reproduce(row):
    """A known mismatch, kept so that the docs stay true: the report seems to use a mean-value factor it omits."""
    beam, diameter, f_u, f_cm, sigma_cp, v_p, concrete_and_tendons, *_ = row
    web = beam_web(diameter, f_u, f_cm, lever_arm(beam))
    term = ConcreteTerm(web.z_mm / 0.9, 2945 if beam in ("1.1", "1.4") else 3170, 0.002, gamma_c=1)
    v_ct = shear_with_concrete_term(web, term, Loading(sigma_cp, 0)).figures["v_ct_kn"]
    assert 0.21 < 1 - v_ct / (concrete_and_tendons - v_p) < 0.24


@pytest.mark.parametrize(
    ("jacked", "friction", "time", "area", "published"),
    [
        (334.5, 65.3, 2.4, 200e3, 2.67),
        (510, 99.4, 7.9, 320e3, 2.52),
        (510, 99.4, 8.2, 320e3, 2.52),
        (335, 65.4, 20.5, 200e3, 2.49),
        (510, 99.4, 7, 320e3, 2.52),
    ],
)
def test_prestress_of_table_7(jacked, friction, time, area, published):
    loading = web_loading(Prestress(2 * jacked), area, 0, loss=(friction + time) / jacked)
    assert loading.sigma_cp_mpa == approx(published, abs=0.006)


def test_stirrup_force_of_section_3_2_8():
    assert Web(300, 600, 0.5, 30, 17, 475).stirrup_force_n * 2.48 / 1e3 == approx(353, abs=0.5)


@pytest.mark.parametrize(("diameter", "spacing", "f_y", "published"), [(6, 300, 651.7, 0.52), (8, 200, 486.3, 1.04)])
def test_stirrup_ratios_of_table_9(diameter, spacing, f_y, published):
    assert two_legs(diameter, spacing) / 300 / minimum_stirrup_ratio(3.096, f_y) == approx(published, abs=0.015)


@pytest.mark.parametrize(
    ("shape", "f_cm", "f_y", "failure_kn", "agrees"),
    [
        ("closed", 47.0, 588.2, 711, True),
        ("closed", 48.1, 583.5, 713, True),
        ("open", 37.6, 583.5, 659, True),
        ("open", 45.6, 583.5, 583, False),
        ("lapped", 44.4, 593.8, 704, True),
        ("lapped", 38.7, 593.8, 661, False),
    ],
)
def test_obsolete_stirrups_are_plausible_in_four_of_the_six_tests_of_table_29(shape, f_cm, f_y, failure_kn, agrees):
    """Model against measurement with assumed anchorage lengths; the report prints no model value."""
    a_sw = two_legs(6, 250)
    obsolete = {"open": [open_stirrups(a_sw, 655.9, 310)], "lapped": [lapped_stirrups(a_sw, 655.9, 210, 115)]}
    web = beam_web(6 if shape == "closed" else 0, f_y, f_cm, 655.9)
    excess = stirrup_term_kn(web, 2.5, tuple(obsolete.get(shape, ()))) - (failure_kn - 596)
    assert abs(excess) < 7 if agrees else excess > 50


# Stallmann 2020, tables 5.9 and D.1 to D.7: test, voids, d, a, A_sl, f_cm, failure load, test over model
VOIDED = rows("""
141-2     2 123.5 510 1237 126.26  65.33 1.23
141-3     2 123.5 510 1237 126.62  62.70 1.18
141-4     2 123.5 510 1237 126.62  66.03 1.24
160-2     2 139.5 550 1414 125.36  92.93 1.13
160-3     2 139.5 550 1414 127.13 100.82 1.22
160-4     2 139.5 550 1414 127.13 100.73 1.22
170-2     2 149.5 550 1590 124.18  94.86 0.93
170-3     2 149.5 550 1590 122.10  95.50 0.94
170-4     2 149.5 550 1590 122.10 103.47 1.02
180-2     2 159.5 550 1767 124.50 109.27 0.90
180-3     2 159.5 550 1767 117.17 110.13 0.92
180-4     2 159.5 550 1767 117.17 116.42 0.97
160-PS-2  1 139.5 550  707 136.02  43.51 1.03
160-PS-3  1 139.5 550  707 131.40  41.37 0.99
160-PS-4  1 139.5 550  707 131.40  43.42 1.04
170-PS-2  1 149.5 550  884 135.90  42.73 0.79
170-PS-3  1 149.5 550  884 120.97  49.50 0.94
170-PS-4  1 149.5 550  884 120.97  49.76 0.95
180-PS-2  1 159.5 550  884 122.21  44.75 0.74
180-PS-3  1 159.5 550  884 117.90  48.82 0.81
180-PS-4  1 159.5 550  884 117.90  49.19 0.82
""")


def voided_ratio(row):
    _, voids, d, a, a_sl, f_cm, failure_kn, _ = row
    strip = VoidedStrip(328.4 * voids, d, a_sl / (328.4 * voids * d), f_cm - 8, 3, voids, 40630)
    return failure_kn / shear_resistance_kn(strip, a, MEAN_FACTOR, f_cm)


@pytest.mark.parametrize("row", VOIDED, ids=lambda row: row[0])
def test_voided_slab_tests(row):
    assert voided_ratio(row) == approx(row[-1], abs=0.005)


def test_voided_slab_statistics():
    ratios = [voided_ratio(row) for row in VOIDED]
    assert (len(ratios), mean(ratios), stdev(ratios) / mean(ratios)) == approx((21, 1.0, 0.15), abs=0.005)


def test_the_voided_slab_design_example_does_not_reproduce():
    """Eq. 6.9 to 6.13 print 72.13 kN. Their own inputs, with their factor 0.61, give 1.3 % less."""
    strip = VoidedStrip(1000, 151, 0.0186, 100, 3, 3.17, 40630)
    assert shear_resistance_kn(strip, 2040.16, 0.61 / 1.5, 100) / 72.13 == approx(0.987, abs=0.001)


# Vojvodic 2015, tables 4.1 and 4.3: short side, elastic buckling load by finite elements
PANELS = {
    1100: 1349.5,
    1400: 1048.0,
    1900: 760.1,
    2400: 592.8,
    2900: 483.6,
    3400: 406.9,
    3900: 350.3,
    4400: 306.7,
    4900: 272.3,
}


@pytest.mark.parametrize(("b", "finite_elements_kn"), PANELS.items())
def test_the_closed_form_only_brackets_the_finite_element_buckling_load(b, finite_elements_kn):
    panel = elastic_shear_buckling(2 * b + 100, b, 15, 55000, 0.15)
    assert panel.v_cr_hinged_kn < finite_elements_kn
    assert 1.07 < panel.v_cr_clamped_kn / finite_elements_kn < 1.22


def test_the_test_panels_fell_far_short_of_the_critical_load():
    hinged = elastic_shear_buckling(3900, 1900, 15, 55000, 0.15).v_cr_hinged_kn
    assert (203.4 / hinged, 109.5 / hinged) == approx((0.39, 0.21), abs=0.005)
