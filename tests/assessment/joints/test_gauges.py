"""Proof loads, the moment gauge, the lorry count and the alerts on measured fatigue."""

import numpy as np
import pytest

from spanwatch.core.arrays import DAY_NS, MINUTE_NS, SECOND_NS, WINDOW_NS
from spanwatch.core.errors import InputError
from spanwatch.core.times import iso
from tests.support.joints import (
    BARE,
    BASELINE,
    CRACK_GAUGE,
    MOMENTS,
    WITH_THERMOMETERS,
    baseline,
    conditions,
    store_gradients,
)
from tests.support.sites import START_NS, assessed, clock, make_site, store

MOMENT_GAUGE = """
[channels.S]
kind = "strain"
unit = "um/m"
gate = 0.5

[joints.J.gauges.S]
model = "moment"
proof_load = { moment_knm = 500, reading = 10 }
"""
BRIDGE = WITH_THERMOMETERS + MOMENT_GAUGE + baseline()
PASSAGE = np.concatenate([np.zeros(24), [0.2, 0.5, 0.8, 1, 0.8, 0.5, 0.2], np.zeros(29)])  # one minute at 1 Hz


def damage(range_mpa):
    return (range_mpa * 1.15 / 80) ** 5 / 1e6


def passages(folder, peak, delta_t_k, *, level=0.0, start_ns=START_NS):
    """Ten lorries in one window."""
    store_gradients(folder, start_ns + np.array([1, 9]) * MINUTE_NS, np.full(2, delta_t_k))
    store(folder, clock(600, 1, start_ns), S=level + peak * np.tile(PASSAGE, 10))


@pytest.mark.parametrize(("delta_t_k", "range_mpa"), [(0, 6), (4, 2 + 20), (7, 30)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_same_lorry_does_more_harm_on_an_open_joint(tmp_path, delta_t_k, range_mpa, sign):
    passages(
        make_site(tmp_path, BRIDGE.replace("reading = 10", f"reading = {10 * sign}")), 12 * sign, delta_t_k, level=80
    )
    joint = assessed(tmp_path).joints["J"]
    assert joint.peak_range_mpa == pytest.approx(range_mpa)
    assert joint.damage.measured == pytest.approx(10 * damage(range_mpa))
    assert joint.proof_loads["S"].result.value == 50 * sign


def test_slow_cycles_come_from_the_gradient_and_not_from_thermal_strain(tmp_path):
    passages(make_site(tmp_path, BRIDGE), 12, 0)
    passages(tmp_path, 12, 0, level=300, start_ns=START_NS + 12 * WINDOW_NS)
    assert assessed(tmp_path).joints["J"].peak_range_mpa == pytest.approx(6)
    passages(tmp_path, 12, 7, level=-100, start_ns=START_NS + 24 * WINDOW_NS)
    assert assessed(tmp_path).joints["J"].peak_range_mpa == pytest.approx(650 - 590)


def test_each_window_is_judged_by_the_baseline_then_in_force(tmp_path):
    later_ns = START_NS + DAY_NS // 4
    stronger = baseline(f"valid_from = {iso(later_ns)}\n" + BASELINE.replace("dead_knm = 2500", "dead_knm = 500"))
    passages(make_site(tmp_path, BRIDGE + stronger), 12, 7)
    passages(tmp_path, 48, 0, start_ns=later_ns)
    assert assessed(tmp_path).joints["J"].damage.measured == pytest.approx(10 * damage(30) + 10 * damage(24))


def test_a_measured_opening_calibrates_the_moment_gauge(tmp_path):
    passages(make_site(tmp_path, BRIDGE.replace('"moment"', '"moment"\nopening_delta_t_k = 10')), 12, 7)
    assert assessed(tmp_path).joints["J"].peak_range_mpa == pytest.approx(6)


def test_moments_beyond_the_curve_make_a_lower_bound_and_an_alert(tmp_path):
    passages(make_site(tmp_path, BRIDGE), 200, 7)
    assessment = assessed(tmp_path)
    joint = assessment.joints["J"]
    assert (joint.peak_range_mpa, joint.damage.lower_bound) == (pytest.approx(1000 - 620), True)
    assert conditions(assessment)["gauges.S.beyond_curve"].status == "warning"


def test_a_moment_gauge_without_a_gradient_says_nothing(tmp_path):
    store(make_site(tmp_path, BRIDGE), clock(600, 1), S=12 * np.tile(PASSAGE, 10))
    assessment = assessed(tmp_path)
    assert assessment.joints["J"].damage.measured is None
    assert conditions(assessment)["gauges.S.sees_traffic"].status == "no_data"


def test_the_free_length_from_a_proof_load(tmp_path):
    gauge = CRACK_GAUGE.replace("free_length_mm = 1000", "proof_load = { opening_mm = 0.1, stress_range_mpa = 25 }")
    store(make_site(tmp_path, BARE + gauge), clock(60, 1), R1=0.2 * PASSAGE)
    joint = assessed(tmp_path).joints["J"]
    assert (joint.proof_loads["R1"].result.value, joint.peak_range_mpa) == pytest.approx((800, 50))


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (BARE + MOMENT_GAUGE + baseline(), "gauges.S: .*thermometers"),
        (WITH_THERMOMETERS + MOMENT_GAUGE, "`baseline`"),
        (WITH_THERMOMETERS + MOMENT_GAUGE + baseline(MOMENTS), "`stress_curve`"),
        (BRIDGE.replace("reading = 10", "reading = 0"), "other than zero"),
        (BARE + CRACK_GAUGE.replace("free_length_mm = 1000", ""), "free_length_mm: give either"),
        (BARE + CRACK_GAUGE + "[joints.J.limits]\ndamage_warning = 2", "warning must come first"),
    ],
    ids=["no thermometers", "no baseline", "no curve", "no scale", "no length", "limits"],
)
def test_incomplete_gauges_are_refused(tmp_path, toml, message):
    with pytest.raises(InputError, match=message):
        assessed(make_site(tmp_path, toml))


def test_lorries_are_counted_and_cars_are_not(tmp_path):
    rng = np.random.default_rng(0)
    is_lorry = rng.random(600) < 0.4
    peaks = np.where(is_lorry, rng.uniform(0.04, 0.1, 600), rng.uniform(0.003, 0.01, 600))
    bursts_ns = START_NS + np.arange(600)[:, None] * 5 * MINUTE_NS + np.arange(60) * SECOND_NS
    store(make_site(tmp_path, BARE + CRACK_GAUGE + baseline()), bursts_ns.ravel(), R1=np.outer(peaks, PASSAGE).ravel())
    traffic = assessed(tmp_path).joints["J"].traffic
    assert traffic.lorries_per_day == pytest.approx(1440 * is_lorry.mean(), rel=0.02)
    assert traffic.assumed_per_day == pytest.approx(2.5e6 / 365.25)
    make_site(tmp_path, BARE + "lorry_range_mpa = 14\n" + CRACK_GAUGE)
    heavy = assessed(tmp_path).joints["J"].traffic.lorries_per_day
    assert heavy == pytest.approx(1440 * np.mean(peaks >= 0.07), rel=0.05)


@pytest.mark.parametrize(
    ("range_mpa", "days", "prior", "expected"),
    [
        (10, 8, 0.1, {"range": "ok", "damage": "ok", "remaining_life": "ok", "damage_rate": "ok"}),
        (75, 8, 0.1, {"range": "warning", "damage": "ok", "remaining_life": "warning", "damage_rate": "warning"}),
        (140, 8, 0.1, {"range": "alarm", "remaining_life": "alarm"}),
        (140, 2, 0.1, {"remaining_life": "warning"}),
        (140, 0.5, 0.1, {"range": "alarm", "remaining_life": None, "damage_rate": None}),
        (10, 8, 0.9, {"damage": "warning"}),
        (10, 8, 1.1, {"damage": "alarm", "remaining_life": "alarm"}),
    ],
)
def test_alerts_that_need_no_configuring(tmp_path, range_mpa, days, prior, expected):
    make_site(tmp_path, f"{BARE}prior_damage = {prior}\n{CRACK_GAUGE}{baseline()}")
    bursts_ns = START_NS + np.arange(int(days * 4))[:, None] * DAY_NS // 4 + np.arange(60) * SECOND_NS
    store(tmp_path, bursts_ns.ravel(), R1=np.tile(range_mpa / 200 * PASSAGE, len(bursts_ns)))
    found = conditions(assessed(tmp_path))
    assert {rule: found[rule].status for rule in expected} == expected
