"""Equilibrium, closed forms and the limits of the slab and panel methods."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from spanwatch.analysis.members.panel_buckling import elastic_shear_buckling
from spanwatch.analysis.members.voided_slab import VoidedStrip, voided_slab_shear
from spanwatch.analysis.slabs.bar_stress import Forces, Strip, bar_stress, bond_relief_mpa, calculated_range
from spanwatch.analysis.slabs.bar_trend import level_steps, range_trend
from spanwatch.core.arrays import DAY_NS, WINDOW_NS
from spanwatch.core.text import MethodError

STRIP = Strip(200, 156, 392.7, 205000, 36840)
VOIDED = VoidedStrip(1000, 151, 0.0186, 100, 3, 3.17, 40630)


def test_pure_bending_has_the_textbook_compression_zone():
    n_rho = 205000 / 36840 * 0.3927 / 156
    assert bar_stress(STRIP, Forces(20)).compression_zone_mm == approx(156 * ((n_rho**2 + 2 * n_rho) ** 0.5 - n_rho))


@given(st.floats(15, 60), st.floats(-250, 150))
def test_the_stresses_balance_the_forces(m, n):
    result = bar_stress(STRIP, Forces(m, n))
    x, steel = result.compression_zone_mm, result.stress_mpa * 0.3927
    concrete = result.stress_mpa * 36840 / 205000 * x / (156 - x) * x / 2
    assert steel - concrete == approx(n, abs=1e-6)
    assert steel * 56 + concrete * (100 - x / 3) == approx(m * 1e3)


def test_twist_and_membrane_shear_add_whatever_their_sign():
    assert bar_stress(STRIP, Forces(15, -60, -5, -10)) == bar_stress(STRIP, Forces(20, -50))


def test_a_bar_that_is_not_in_tension_has_the_uncracked_stress():
    result = bar_stress(STRIP, Forces(0, -400))
    assert (result.state, result.sandwich_mpa) == ("bar_in_compression", 0)
    assert result.stress_mpa == approx(-2 * 205000 / 36840)
    assert bar_stress(STRIP, Forces(0)).stress_mpa == 0


def test_the_range_is_the_difference_of_two_solutions_and_not_the_solution_for_the_difference():
    found = calculated_range(STRIP, Forces(5, -100), Forces(20, -100))
    assert found.range_mpa == approx(found.upper.stress_mpa - found.lower.stress_mpa)
    assert found.range_mpa < 0.8 * bar_stress(STRIP, Forces(15)).stress_mpa


def test_bond_takes_up_the_force_over_the_bar_surface():
    assert bond_relief_mpa(50, 40, 10) * np.pi * 25 == approx(8.143 * np.pi * 10 * 40, rel=1e-4)


@pytest.mark.parametrize(("m_knm", "gain"), [(0, 2 ** (1 / 3)), (3.02, 2 ** (1 / 6)), (-6.04, 1), (60, 1)])
def test_a_short_shear_span_raises_the_voided_resistance(m_knm, gain):
    assert voided_slab_shear(VOIDED, m_knm, 10).resistance_kn == approx(61.8364 * gain, rel=1e-5)


def test_a_voided_slab_without_shear():
    assert voided_slab_shear(VOIDED, 10, 0).utilisation == 0


def test_a_square_panel_and_bending():
    panel = elastic_shear_buckling(1000, 1000, 10, 12 * 0.91e4 / np.pi**2, 0.3, bending_ratio=0.6)
    assert (panel.tau_cr_hinged_mpa, panel.tau_cr_clamped_mpa) == approx((0.8 * 9.34, 0.8 * 14.58))


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: bar_stress(STRIP, Forces(2, 100)), "right through"),
        (lambda: calculated_range(STRIP, Forces(0), Forces(40), yield_mpa=500), "exceeds the yield"),
        (lambda: voided_slab_shear(replace(VOIDED, d_mm=200), 1, 1), "d = 200"),
        (lambda: voided_slab_shear(replace(VOIDED, f_ck_mpa=30), 1, 1), "f_ck = 30"),
        (lambda: voided_slab_shear(replace(VOIDED, rho_l=0.005), 1, 1), "rho_l = 0.005"),
        (lambda: voided_slab_shear(replace(VOIDED, void_area_45_mm2=20000), 1, 1), "A_vf45"),
        (lambda: voided_slab_shear(replace(VOIDED, voids=5), 1, 1), "no concrete"),
        (lambda: elastic_shear_buckling(900, 1000, 15, 55000, 0.15), "a / b"),
        (lambda: elastic_shear_buckling(2000, 1000, 100, 55000, 0.15), "b / t"),
    ],
)
def test_figures_outside_a_method_are_withheld(attempt, reason):
    with pytest.raises(MethodError, match=reason):
        attempt()


def test_the_usual_range_ignores_weekends_and_one_abnormal_load():
    peaks = np.tile([80.0, 80, 80, 80, 80, 30, 10], 8)
    peaks[-4] = 200
    days = np.arange(56) * DAY_NS
    assert (range_trend(days, peaks).recent_mpa, range_trend(days, peaks).reference_mpa) == (80, 80)
    peaks[28:] *= 1.5
    assert (range_trend(days, peaks).recent_mpa, range_trend(days, peaks).reference_mpa) == (120, 80)
    assert range_trend(days, peaks, 28 * DAY_NS).reference_mpa == 120
    assert range_trend(days[:13], peaks[:13]).reference_mpa is None
    assert range_trend(days, 0 * peaks).recent_mpa is None


def test_only_sudden_and_lasting_changes_of_the_level_are_steps():
    start = np.arange(720) * WINDOW_NS
    level = 8 * np.sin(2 * np.pi * start / DAY_NS) + np.random.default_rng(1).normal(0, 0.3, 720)
    level[100:106] += 40  # a lorry parks for an hour
    level[300:] += 25
    level[500] -= 12
    level[501:] -= 20
    assert level_steps(start, level, 10) == [(300, approx(25, abs=2)), (500, approx(-20, abs=2))]
    start[300:] += DAY_NS
    assert [index for index, _ in level_steps(start, level, 10)] == [500]


def test_a_step_is_found_between_hourly_bursts():
    level = np.where(np.arange(24) < 10, 5.0, 30.0)
    assert level_steps(np.arange(24) * 6 * WINDOW_NS, level, 10) == [(10, 25)]
