"""Each setting of a channel, a gauge, a slab and a section, from the bridge file and simulated samples to figures."""

from math import log1p
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from spanwatch.core.arrays import DAY_NS, HOUR_NS, MINUTE_NS
from tests.support.bridge_files import assert_effect, assessor, cases, changed, toml
from tests.support.sites import START_NS, clock, make_site, store

# Every six hours for 15 days, a minute at 10 Hz with two lorries. `MM` is the same signal as an opening in mm.
BURSTS, PEAKS = 60, np.array([400.0, 100.0])
CHANNELS = {
    "S": {"kind": "strain", "unit": "um/m", "gate": 5},
    "S_MM": {"kind": "strain", "unit": "mm/m", "gate": 0.005},
    "MM": {"kind": "displacement", "unit": "mm", "gate": 0.005},
    "UM": {"kind": "displacement", "unit": "um", "gate": 5},
    "CLIMBS": {"kind": "strain", "unit": "um/m", "gate": 5},
}
STEEL = {"model": "steel_strain", "modulus_mpa": 200_000}
CRACK = {"model": "crack_opening", "modulus_mpa": 200_000, "free_length_mm": 1000}
JOINT = {"sn_curve": {"range_mpa": 80, "cycles": 1e7, "k1": 3, "k2": 5}, "prior_damage": 0.1, "gauges": {"S": STEEL}}
SLAB = JOINT | {"sn_curve_source": "Invented", "min_rate_hz": 10}


@pytest.fixture(scope="module")
def with_lorries(tmp_path_factory):
    folder = make_site(tmp_path_factory.mktemp("lorries"), toml({"channels": CHANNELS}))
    time_ns = np.concatenate([clock(600, 0.1, START_NS + burst * 6 * HOUR_NS) for burst in range(BURSTS)])
    passage = np.pad(np.sin(np.arange(41) * np.pi / 40) ** 2, (130, 129))
    strain = np.tile(np.outer(PEAKS, passage).ravel(), BURSTS)
    climbs = strain * np.where(time_ns < START_NS + 8 * DAY_NS, 1, 1.3)
    store(folder, time_ns, S=strain, S_MM=strain / 1e3, MM=strain / 1e3, UM=strain, CLIMBS=climbs)
    with assessor(folder) as assessed:
        yield lambda **parts: assessed({"channels": CHANNELS} | parts)


def miner_sums(detail):
    """BASt B 186, eq. 4-1 to 4-4. The bursts stand for the time between them."""
    (gauge,), curve = detail["gauges"].values(), detail["sn_curve"]
    ranges_mpa = PEAKS * gauge["modulus_mpa"] * gauge.get("factor", 1) / 1e6
    if proof := gauge.get("proof_load"):
        ranges_mpa = PEAKS / 1e3 * proof["stress_range_mpa"] / proof["opening_mm"]
    elif gauge["model"] == "crack_opening":
        ranges_mpa = PEAKS / 1e3 * gauge["modulus_mpa"] / gauge["free_length_mm"]
    ratios = ranges_mpa * detail.get("gamma_s_fat", 1.15) / curve["range_mpa"]
    per_minute = (ratios ** np.where(ratios >= 1, curve["k1"], curve["k2"])).sum() / curve["cycles"]
    total, per_year = detail["prior_damage"] + per_minute * ((BURSTS - 1) * 360 + 1), per_minute * 365.25 * 1440
    growth, years = log1p(detail.get("traffic_growth_per_year", 0)), (1 - total) / per_year
    return {
        "peak": ranges_mpa.max(),
        "measured": BURSTS * per_minute,
        "total": total,
        "years": log1p(years * growth) / growth if growth else years,
        "verdict": log1p(years * growth) / growth if growth else years,
    }


def fatigue_figures(part):
    figures = {"peak": part.peak_range_mpa, "years": part.remaining_years, "verdict": part.verdict.remaining_years}
    return figures | dict(part.damage)


ON_ANY_DETAIL = (
    {"sn_curve.range_mpa": 70, "sn_curve.cycles": 2e7, "sn_curve.k1": 4, "sn_curve.k2": 3, "gamma_s_fat": 1.3},
    {"gauges.S.modulus_mpa": 210_000, "gauges.S.factor": 1.2, "prior_damage": 0.3},
    {"traffic_growth_per_year": 0.03},
    {"gauges": {"S_MM": STEEL | {"factor": 0.9}}},
)
PROVED = {"model": "crack_opening", "modulus_mpa": 2e5, "proof_load": {"opening_mm": 0.1, "stress_range_mpa": 20}}


@pytest.mark.parametrize(
    **cases(
        *ON_ANY_DETAIL,
        ({"gauges": {"MM": CRACK}}, {"gauges.MM.modulus_mpa": 190_000, "gauges.MM.free_length_mm": 800}),
        (
            {"gauges": {"UM": PROVED}},
            {"gauges.UM.proof_load.opening_mm": 0.08, "gauges.UM.proof_load.stress_range_mpa": 18},
        ),
    )
)
def test_a_setting_of_a_joints_gauge(with_lorries, given, change):
    def found(joint):
        return fatigue_figures(with_lorries(joints={"J": joint}).joints["J"])

    assert_effect(found, miner_sums, changed(JOINT, given), change, rel=1e-4)


@pytest.mark.parametrize(**cases(*ON_ANY_DETAIL))
def test_a_setting_of_a_slabs_gauge(with_lorries, given, change):
    def found(slab):
        return fatigue_figures(with_lorries(slabs={"P": slab}).slabs["P"])

    assert_effect(found, miner_sums, changed(SLAB, given), change, rel=1e-4)


@pytest.mark.parametrize(
    ("limits", "status", "rule", "limit"),
    [
        ({}, "ok", "remaining_life", 10),
        ({"damage_warning": 0.09}, "warning", "damage", 0.09),
        ({"damage_warning": 0.11, "damage_alarm": 0.11}, "ok", "remaining_life", 10),
        ({"damage_warning": 0.05, "damage_alarm": 0.09}, "alarm", "damage", 0.09),
        ({"remaining_years_warning": 11.5, "remaining_years_alarm": 11}, "warning", "remaining_life", 11.5),
        ({"remaining_years_warning": 20, "remaining_years_alarm": 11.5}, "alarm", "remaining_life", 11.5),
    ],
)
def test_the_limits_decide_the_verdict(with_lorries, limits, status, rule, limit):
    assert (miner_sums(JOINT)["total"], miner_sums(JOINT)["years"]) == approx((0.103, 11.2), rel=0.005)
    found = with_lorries(joints={"J": JOINT | {"limits": limits}}, slabs={"P": SLAB | {"limits": limits}})
    for subject, verdict in found.verdicts().items():
        assert (verdict.status, verdict.figure.rule, verdict.figure.limit) == (status, f"{subject}.{rule}", limit)


@pytest.mark.parametrize(("climb_factor", "status"), [(1.28, "warning"), (1.32, "ok")])
def test_a_range_that_has_climbed_by_30_per_cent(with_lorries, climb_factor, status):
    found = with_lorries(slabs={"P": SLAB | {"gauges": {"CLIMBS": STEEL}, "climb_factor": climb_factor}})
    (condition,) = (each for each in found.conditions if each.rule.endswith("range_climb"))
    assert (condition.status, condition.value) == (status, approx(1.3))


STRIP = {
    "h_mm": 200, "d_mm": 160, "a_s_mm2_per_m": 500,
    "lower": {"m_knm_per_m": 5}, "upper": {"m_knm_per_m": 20, "n_kn_per_m": -50},
}  # fmt: skip


def bar_stresses(slab):
    """A cracked elastic section under bending and normal force, and the bond of the tension chord model."""
    gauge = SimpleNamespace(**slab["gauges"]["S"])
    strip = SimpleNamespace(**gauge.strip)
    concrete_mpa = slab.get("concrete_modulus_mpa", 1e4 * slab["f_cc_mpa"] ** (1 / 3))
    steel_mm = gauge.modulus_mpa * (1 + slab.get("creep_coefficient", 0)) / concrete_mpa * strip.a_s_mm2_per_m / 1e3

    def stress_mpa(m_knm_per_m, n_kn_per_m=0, m_xy_knm_per_m=0, n_xy_kn_per_m=0):
        m, n = 1e3 * (m_knm_per_m + abs(m_xy_knm_per_m)), n_kn_per_m + abs(n_xy_kn_per_m)

        def resultants(x):  # per unit of curvature: the bar's force, the normal force, and the moment about mid-depth
            bar, concrete = steel_mm * (strip.d_mm - x), x**2 / 2
            return bar, bar - concrete, bar * (strip.d_mm - strip.h_mm / 2) + concrete * (strip.h_mm / 2 - x / 3)

        bar, _, moment = resultants(brentq(lambda x: resultants(x)[1] / resultants(x)[2] - n / m, 1, strip.d_mm))
        return 1e3 * bar * m / moment / strip.a_s_mm2_per_m

    bond_mpa = 4 * 0.6 * slab["f_cc_mpa"] ** (2 / 3) * gauge.crack_distance_mm / gauge.bar_diameter_mm
    return {
        "calculated_range_mpa": stress_mpa(**strip.upper) - stress_mpa(**strip.lower),
        "highest_stress_mpa": gauge.stress_at_zero_mpa + 1.05 * PEAKS.max() * gauge.modulus_mpa / 1e6 + bond_mpa,
    }


@pytest.mark.parametrize(
    **cases(
        {"f_cc_mpa": 30, "creep_coefficient": 1.5, "gauges.S.modulus_mpa": 210_000},
        {"concrete_modulus_mpa": 25_000},
        {"gauges.S.strip.h_mm": 220, "gauges.S.strip.d_mm": 170, "gauges.S.strip.a_s_mm2_per_m": 600},
        {"gauges.S.strip.lower.m_knm_per_m": 7, "gauges.S.strip.upper.n_kn_per_m": -90},
        {"gauges.S.strip.upper.m_xy_knm_per_m": -4, "gauges.S.strip.upper.n_xy_kn_per_m": -20},
        {"gauges.S.stress_at_zero_mpa": 70, "gauges.S.crack_distance_mm": 35, "gauges.S.bar_diameter_mm": 16},
    )
)
def test_a_setting_of_a_bar(with_lorries, given, change):
    def found(slab):
        return dict(with_lorries(slabs={"P": slab}).slabs["P"].bars["S"])

    gauge = STEEL | {"strip": STRIP, "stress_at_zero_mpa": 40, "crack_distance_mm": 20, "bar_diameter_mm": 12}
    assert_effect(found, bar_stresses, SLAB | {"f_cc_mpa": 40, "gauges": {"S": gauge}}, change)


@pytest.mark.parametrize(("strain_unit", "per_um_m"), [("um/m", 1), ("mm/m", 1e-3)])
@pytest.mark.parametrize(("temperature_unit", "per_k"), [("degC", 1), ("degF", 1.8)])
def test_apparent_strain_is_taken_off_in_any_units(tmp_path, strain_unit, per_um_m, temperature_unit, per_k):
    """The gauge warms by 10 K and reads 120 um/m more. Only 8 per kelvin are declared, which leaves 40 um/m."""
    channels = {"S": {"kind": "strain", "unit": strain_unit}, "T": {"kind": "temperature", "unit": temperature_unit}}
    make_site(tmp_path, toml({"channels": channels}))
    for hours, kelvin in ((0, 0), (5, 10)):
        time_ns = clock(10, 60, START_NS + hours * HOUR_NS)
        store(tmp_path, time_ns, S=np.full(10, 12 * kelvin * per_um_m), T=np.full(10, 40 + kelvin * per_k))
    gauge = STEEL | {"thermometer": "T", "apparent_strain_um_m_per_k": 8}
    with assessor(tmp_path) as assessed:
        joint = assessed({"channels": channels, "joints": {"J": JOINT | {"gauges": {"S": gauge}}}}).joints["J"]
    assert joint.peak_range_mpa == approx(0.2 * 40)


@pytest.fixture(scope="module")
def with_faults(tmp_path_factory):
    """Five hours at 1 Hz: a spike of 50 um/m, a jump to 300 for three samples, 200 s frozen, and a step of 40."""
    channel = {"kind": "strain", "unit": "um/m"}
    folder = make_site(tmp_path_factory.mktemp("faults"), toml({"channels": {"S": channel}}))
    strain = np.random.default_rng(0).normal(0, 0.3, 18_000)
    strain[1000] += 50
    strain[2000:2003] += [300, 200, 100]
    strain[3000:3200] = 0.1
    strain[9000:] += 40
    store(folder, clock(18_000, 1), S=strain)
    with assessor(folder) as assessed:
        yield lambda settings, as_of_ns=None, **parts: assessed(
            {"channels": {"S": channel | settings}} | parts, as_of_ns
        )


@pytest.mark.parametrize(
    ("settings", "rejected"),
    [
        ({"min_spike": 400}, 0),
        ({"min_spike": 400, "valid_range": [-100, 150]}, 2),
        ({"min_spike": 400, "frozen_after_s": 150}, 200),
        ({"min_spike": 60, "max_jump": 45}, 4),
    ],
)
def test_the_limits_of_screening(with_faults, settings, rejected):
    assert with_faults(settings).channels["S"].rejected == rejected


def test_how_long_a_channel_may_be_silent(with_faults):
    def status(own, **of_bridge):
        return with_faults(own, START_NS + 5 * HOUR_NS + 30 * MINUTE_NS, **of_bridge).channels["S"].status

    assert (status({}), status({}, silent_after_s=1700)) == ("ok", "no_data")
    assert status({"silent_after_s": 1900}, silent_after_s=1700) == "ok"


@pytest.mark.parametrize(("mean_step_mpa", "sizes_mpa"), [(7, [8]), (9, [])])
def test_the_smallest_step_of_the_mean_that_is_logged(with_faults, mean_step_mpa, sizes_mpa):
    bar = with_faults({}, slabs={"P": SLAB | {"mean_step_mpa": mean_step_mpa}}).slabs["P"].bars["S"]
    assert [each.size_mpa for each in bar.mean_steps] == approx(sizes_mpa, abs=0.1)


THERMOMETERS = {name: {"kind": "temperature", "unit": "degC"} for name in ("top", "middle", "bottom")}
READINGS_C = {"top": 25.0, "middle": 10.0, "bottom": 20.0}
SECTION = {
    "outline_m": [[0, 0], [2, 0], [2, 2], [0, 2]],
    "thermometers_m": {"top": [0.1, 0], "middle": [0.1, 1], "bottom": [0.1, 2]},
}


def temperature_parts(section):
    """The mean and the linear part, BASt B 186, 4.5.5, of a field that is linear between the thermometers."""
    depth_m = (np.arange(2000) + 0.5) / 1000
    width_m = np.interp(depth_m, [0, 2], [2, section["outline_m"][2][0]])
    for (left_m, top_m), _, (right_m, bottom_m), _ in section.get("voids_m", ()):
        width_m -= (right_m - left_m) * ((top_m < depth_m) & (depth_m < bottom_m))
    names = list(READINGS_C)[:: 2 if section.get("max_disagreement_k", 12) < 10 else 1]
    field_c = np.interp(depth_m, [section["thermometers_m"][each][1] for each in names], [READINGS_C[n] for n in names])
    z_m = np.average(depth_m, weights=width_m) - depth_m
    return {
        "mean": np.average(field_c, weights=width_m),
        "gradient": 2 * (field_c * z_m) @ width_m / (z_m**2 @ width_m),
    }


@pytest.mark.parametrize(
    **cases(
        {"outline_m.2": [1.5, 2], "voids_m": [[[0.5, 0.2], [1.3, 0.2], [1.3, 1.2], [0.5, 1.2]]]},
        {"thermometers_m.middle": [0.1, 0.8]},
        {"max_disagreement_k": 9},
    )
)
def test_a_setting_of_a_section(tmp_path, given, change):
    make_site(tmp_path, toml({"channels": THERMOMETERS}))
    store(tmp_path, clock(10, 60), **{name: np.full(10, reading) for name, reading in READINGS_C.items()})

    def found(section):
        with assessor(tmp_path) as assessed:
            result = assessed({"channels": THERMOMETERS, "sections": {"Q": section}}).sections["Q"]
        return {"mean": result.uniform_c.last, "gradient": result.delta_t_k.last}

    assert_effect(found, temperature_parts, changed(SECTION, given), change, rel=1e-3)
