"""The proving ground's own physics against closed forms, and its scoring against invented records."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.proving_ground import bridges, codes, recording, scoring, truth
from benchmarks.proving_ground.beam import Beam
from benchmarks.proving_ground.conduction import (
    CAPACITY_J_M3_K,
    CONDUCTIVITY_W_M_K,
    conduct,
    linear_gradient_k,
    slices,
)
from benchmarks.proving_ground.draws import make_draw
from benchmarks.proving_ground.gauges import Gauge
from benchmarks.proving_ground.sections import CONCRETE_MPA, STEEL_MPA, Curve, Section, Steel, stress_curve
from benchmarks.proving_ground.states import Joint, State
from benchmarks.proving_ground.traffic import SLOT_S, Roadway, Traffic, Vehicles
from benchmarks.proving_ground.weather import DAY_S, STEP_S, YEAR_S, Weather, draw_weather, sun_height

RECTANGLE = Section("slab", ((1.0, 2.0),))
T_BEAM = Section("t_beam", ((0.3, 6.0), (1.5, 1.0)))
TRAFFIC = Traffic(1e6, (20, 5, 50, 15, 10), 0.9, 0.15, 0.0, 2, 22)


def test_noon_sun_stands_at_the_known_heights_at_the_solstices():
    heights = np.degrees(np.arcsin(sun_height(np.array([171.5, 354.5]) * DAY_S)))
    assert heights == pytest.approx([40 + 23.44, 40 - 23.44], abs=0.1)


def test_daily_wave_decays_with_depth_as_in_a_half_space():
    time_s = np.arange(0.0, 40 * DAY_S, STEP_S)
    weather = Weather(time_s, 0 * time_s, 500 * np.sin(2 * np.pi * time_s / DAY_S), 0 * time_s)
    temperatures = conduct(RECTANGLE, 80, 1.0, weather)
    upper, lower = (np.ptp(temperatures.at_depth(depth_m)[-72:]) for depth_m in (0.05, 0.25))
    penetration_m = np.sqrt(CONDUCTIVITY_W_M_K / CAPACITY_J_M3_K * DAY_S / np.pi)
    assert lower / upper == pytest.approx(np.exp(-0.2 / penetration_m), rel=0.04)


def test_steady_sun_gives_the_gradient_of_resistances_in_series():
    time_s = np.arange(0.0, 12 * DAY_S, STEP_S)
    temperatures = conduct(RECTANGLE, 90, 1.0, Weather(time_s, 0 * time_s, 0 * time_s + 200, 0 * time_s))
    assert temperatures.delta_t_k[-1] == pytest.approx(10 * 0.5 / (1 / 20 + 0.1 + 0.5 + 1 / 8))


def test_linear_field_is_its_own_gradient():
    assert linear_gradient_k(T_BEAM, 25 - 7 * slices(T_BEAM)[0] / 1.8) == pytest.approx(7)


@pytest.mark.parametrize("deck", ["box", "t_beam", "slab"])
def test_yearly_gradients_are_about_the_codes(deck):
    rng = np.random.default_rng(0)
    section, _ = bridges.draw_section(rng, deck)
    gradients_k = conduct(section, 80, 0.8, draw_weather(rng, 0, 365)).delta_t_k
    classes_k, shares = codes.gradient_classes(deck, 80)
    mean_k = classes_k @ shares
    assert gradients_k.mean() == pytest.approx(mean_k, abs=0.7)
    assert gradients_k.std() == pytest.approx(np.sqrt((classes_k - mean_k) ** 2 @ shares), rel=0.25)


def test_curve_of_a_rectangle_matches_hand_calculation():
    curve = stress_curve(RECTANGLE, Steel(1, 0.004, 0.8, 1000, 0), 0.75)
    ratio = STEEL_MPA / CONCRETE_MPA
    # With a triangle of compression x deep, the lever arm is d - x / 3.
    for x_m in (1.0, 0.5, 0.25):
        stress_mpa = 750 / (1 - ratio * 0.004 * (0.8 - x_m) / x_m**2)
        moment_knm = 1000 * 0.004 * stress_mpa * (0.8 - x_m / 3)
        assert curve(moment_knm) == pytest.approx(stress_mpa, abs=0.05)
        assert (curve.decompression_knm == pytest.approx(moment_knm)) == (x_m == 1.0)
    area_m2 = ratio * 0.004
    inertia_m4 = 2 / 12 + 0.3**2 * area_m2 * 2 / (2 + area_m2)
    assert 2 * (curve(1200) - curve(700)) == pytest.approx(ratio * 0.3 * 2 / (2 + area_m2) / inertia_m4)


def test_top_tendons_mirror_bottom_tendons():
    steel = Steel(1, 0.008, 1.5, 900, 0.001)
    bottom, top = stress_curve(T_BEAM, steel, 1), stress_curve(T_BEAM.upside_down(), replace(steel, sign=-1), 1)
    assert top.decompression_knm == pytest.approx(-bottom.decompression_knm)
    assert top([-3000, -9000, -12000]) == pytest.approx(bottom([3000, 9000, 12000]))


def test_beam_matches_the_tables_for_equal_spans():
    middle = Beam((30, 30, 30), 0.5)
    assert middle.influence(np.array([45.0, 15, 30, -1, 95])) == pytest.approx([0.175 * 30, -0.0375 * 30, 0, 0, 0])
    assert middle.distributed_knm(1) == pytest.approx((-0.05 * 900, 0.075 * 900), rel=1e-3)
    assert middle.gradient_factor() == pytest.approx(1.2)
    assert Beam((30, 30), 0.2).gradient_factor() == pytest.approx(1.5 * 0.8)


def test_lorries_add_up_on_the_influence_line():
    beam = Beam((30, 40, 30), 0.2)
    vehicles = Vehicles(np.array([10.0, 11]), np.array([0, 0]), np.array([1, 0.5]), np.array([20.0, 20]), np.zeros(2))
    time_s = np.arange(0, 20, 0.02)
    front_m = 38 + 20 * (time_s - 10)
    axles = ((0, 70), (4.5, 130), (20, 35), (24.5, 65))
    expected_knm = sum(load_kn * beam.influence(front_m - behind_m) for behind_m, load_kn in axles)
    assert Roadway(beam, 3, 0).moment_knm(vehicles, time_s) == pytest.approx(expected_knm, abs=0.5)


def test_traffic_has_its_yearly_number_mix_and_loads():
    chance = TRAFFIC.lorry_chance(np.arange(0.0, 364 * DAY_S, 3600))
    assert chance.mean() * YEAR_S / SLOT_S == pytest.approx(1e6, rel=0.002)
    assert chance.reshape(52, 7, 24).sum(axis=(0, 2)).argmin() == 3  # 4 January 1970 was a Sunday.
    kinds, loads = TRAFFIC.lorries((np.arange(1000) + 0.5) / 1000)
    assert np.bincount(kinds).tolist() == [200, 50, 500, 150, 100]
    assert (loads.mean(), loads.std()) == pytest.approx((0.9, 0.9 * 0.15), rel=0.02)


@pytest.mark.parametrize(("length_mm", "per_mpa"), [(None, 1e6 / 195_000), (390, 0.002)])
def test_gauge_reads_stress_and_temperature_with_its_gain_and_noise(length_mm, per_mpa):
    gauge = Gauge(1.03, 0.1 * per_mpa, 0.01 * per_mpa, 0.2 * per_mpa, length_mm)
    readings = gauge.read(np.random.default_rng(0), np.full((1, 10_000), 50.0), np.array([20.0])) / per_mpa
    assert (readings.mean(), readings.std()) == pytest.approx((53.5, 0.1), abs=0.005)


def test_design_curve_has_both_slopes():
    assert codes.cycle_damage(np.array([0.5, 1, 2]) * 80 / 1.15) == pytest.approx([1e-6 / 32, 1e-6, 8e-6])


def test_truth_of_identical_lorries_on_a_straight_curve():
    bridge = bridges.draw_bridge(np.random.default_rng(0), 50 * YEAR_S, 10)
    still = replace(bridge.temperatures, delta_t_k=0 * bridge.temperatures.delta_t_k)
    traffic = Traffic(20_000, (0, 0, 1, 0, 0), 1, 0, 0, 0, 22)
    roadway = Roadway(Beam((30, 40, 30), 0.2), 3, 0)
    bridge = replace(bridge, temperatures=still, roadway=roadway, opened=1970, traffic=(traffic,) * 4)
    state = State(Curve(np.array([-1e4, 1e4]), np.array([0.0, 400]), 0), 0, traffic)
    joint = Joint("shut", Steel(1, 0, 0, 0, 0), 0, 0, state, state, 50 * YEAR_S)
    loadings = {traffic: truth.sample_loading(np.random.default_rng(0), bridge, traffic, 200)}
    found = truth.find_truth(bridge, joint, loadings, 50 * YEAR_S, 51 * YEAR_S)
    per_year = 20_000 * codes.cycle_damage(0.02 * np.ptp(roadway.crossings_knm[2]))
    assert (found.per_year, found.prior, found.damage) == pytest.approx(per_year * np.array([1, 50, 51]), rel=0.05)
    assert found.remaining_years == pytest.approx(1 / per_year - 51, rel=0.05)


def test_true_rate_is_that_of_the_recorded_stress():
    draw = make_draw(1)
    rng = np.random.default_rng(0)
    starts_s = draw.campaign.start_s + np.arange(0, 364 * DAY_S, 11 * 3600.0)
    stress_mpa = recording.stress_mpa(rng, draw, draw.joint.after, starts_s[:, None] + np.arange(0, 120, 0.04))
    cycles_mpa, counts = truth.count((stress_mpa - np.median(stress_mpa, axis=1, keepdims=True)).ravel())
    per_year = counts @ codes.cycle_damage(np.diff(cycles_mpa)[:, 0]) * YEAR_S / (120 * len(starts_s))
    assert per_year == pytest.approx(draw.truth.per_year, rel=0.2)


def record(seed, status, true_years, stated_years, credited):
    return {
        "seed": seed,
        "state": "later",
        "beyond_limit": true_years < 10,
        "sound_by": "baseline" if true_years > 40 else None,
        "well_measured": True,
        "campaign": {"kind": "report", "crack_gauges": seed % 2},
        "truth": {"remaining_years": true_years},
        "product": {
            "status": status,
            "verdict": {"credited": credited, "remaining_years": stated_years},
            "opening": {"state": "undetermined" if seed == 3 else "opens"},
        },
    }


def test_score_names_each_miss():
    score = scoring.score(
        [
            record(0, "ok", 5, 50, False),
            record(1, "warning", 5, 5.4, True),
            record(2, "ok", 100, 111, True),
            record(3, "no_data", 2000, 9000, True),
            record(4, "ok", 500, None, True),
        ]
    )
    assert score.false_ok == scoring.Figure(2, [0])
    assert score.overstated_lives == scoring.Figure(4, [2, 4])
    assert score.sound_not_ok == scoring.Figure(3, [3])
    assert score.opening_undetermined == scoring.Figure(2, [3])
