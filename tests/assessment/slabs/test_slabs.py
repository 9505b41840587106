"""Deck slabs from simulated bar strains."""

import numpy as np
import pytest
from pytest import approx

from spanwatch.core.arrays import DAY_NS, HOUR_NS, SECOND_NS
from tests.support.alerts import condition_of
from tests.support.members import EXAMPLES
from tests.support.sites import START_NS, assessed, clock, make_site, store, write_csv

DECK = (EXAMPLES / "deck.toml").read_text(encoding="utf-8")
WITHOUT_STRIP = DECK[: DECK.index("[slabs.midspan.gauges.B12.strip]")]
MPA = 1e6 / 207900  # in um/m


def bursts(starts_ns):
    """Twenty seconds at 20 Hz from each start, with a passage of unit range every four."""
    time_ns = np.concatenate([clock(400, 0.05, start_ns) for start_ns in starts_ns])
    return time_ns, np.tile(np.sin(np.arange(400) * np.pi / 80) ** 2, len(starts_ns))


@pytest.mark.parametrize(
    ("modulus", "range_um_m", "range_mpa", "damage"),
    [(207900, 481, 100, 0.1266), (198100, 403.8, 80, 0.0170), (207900, 601.25, 125, 0.943), (207900, 721.5, 150, 4.87)],
)
def test_the_run_out(run, tmp_path, modulus, range_um_m, range_mpa, damage):
    """ASTRA 695, table 5: ranges of about 100 and 80 MPa, and no bar broken after ten million passages.

    That only asks for a damage under one. The sums, and the other two ranges, are our own closed forms.
    """
    bridge = DECK.replace("207900", str(modulus)).replace("prior_damage = 0", "prior_damage = 0\ngamma_s_fat = 1")
    end_ns = START_NS + 4 * 10**7 * SECOND_NS
    time_ns, load = bursts([*range(START_NS, START_NS + 6 * HOUR_NS, HOUR_NS), end_ns - 20 * SECOND_NS])
    file = write_csv(tmp_path / "bar.csv", time_ns, B12=50 + range_um_m * load)
    assert run("ingest", "b", file, "--site", make_site(tmp_path, bridge)).code == 0
    found = run("assess", "b", "--site", tmp_path, "--json").json
    slab = found["slabs"]["midspan"]
    assert slab["peak_range_mpa"] == approx(range_mpa, abs=0.01)
    assert slab["damage"]["total"] == approx(damage, rel=5e-3)
    assert slab["damage"]["measured"] == approx(damage * 35 / 1e7, rel=5e-3)
    alarms = [alert["rule"] for alert in found["alerts"] if alert["severity"] == "alarm"]
    assert ("slabs.midspan.damage" in alarms) == (damage > 1)
    low, high = slab["bars"]["B12"]["measured_damage_band"]
    assert (high / slab["damage"]["measured"], slab["damage"]["measured"] / low) == approx((1.05**9, 1.05**9))


def test_the_calculation_needs_no_data(tmp_path):
    assessment = assessed(make_site(tmp_path, DECK.replace("207900", "205000")))
    slab = assessment.slabs["midspan"]
    bar = slab.bars["B12"]
    assert (bar.calculation.upper.stress_mpa, bar.calculation.upper.sandwich_mpa) == approx((129.7, 193.1), abs=0.05)
    assert (bar.ratio, bar.may_have_yielded, slab.damage.total, assessment.status) == (None, None, None, "no_data")


def test_a_strip_outside_its_method_leaves_the_rest(tmp_path):
    make_site(tmp_path, DECK.replace("n_kn_per_m = -10 ", "n_kn_per_m = 200 "))
    time_ns, load = bursts([START_NS])
    store(tmp_path, time_ns, B12=481 * load)
    slab = assessed(tmp_path).slabs["midspan"]
    assert (slab.bars["B12"].ratio, slab.bars["B12"].measured_range_mpa) == (None, approx(100, abs=0.01))
    assert "right through" in slab.bars["B12"].reason


def test_a_climbing_ratio_warns_until_the_reference_is_moved(tmp_path):
    bridge = WITHOUT_STRIP + "calculated_range_mpa = 125\n"
    time_ns, load = bursts(START_NS + np.arange(30) * DAY_NS)
    store(make_site(tmp_path, bridge), time_ns, B12=load * np.where(time_ns < START_NS + 16 * DAY_NS, 80, 104) * MPA)
    rule = "slabs.midspan.bars.B12.range_climb"

    def after(days):
        assessment = assessed(tmp_path, START_NS + days * DAY_NS + HOUR_NS)
        return condition_of(assessment, rule).status, assessment.slabs["midspan"].bars["B12"].ratio

    assert [after(5), after(15), after(17), after(19)] == [
        (None, approx(0.64)),
        ("ok", approx(0.64)),
        ("ok", approx(0.64)),
        ("warning", approx(0.832)),
    ]
    assert after(60)[0] == "warning"
    assert "from 0.64 to 0.83" in next(alert for alert in assessed(tmp_path).alerts if alert.rule == rule).message
    make_site(tmp_path, bridge.replace("prior_damage = 0", "reference_from = 2025-06-18"))
    assert after(29)[0] == "ok"


@pytest.mark.parametrize("step_s", [22 * 3600 + 200, 24 * 3600, 24 * 3600 - 250])
def test_a_step_of_the_mean_is_logged_once_and_not_taken_for_traffic(tmp_path, step_s):
    bridge = DECK.replace("yield_mpa = 528", 'thermometer = "T"\napparent_strain_um_m_per_k = 10')
    make_site(tmp_path, bridge + '[channels.T]\nkind = "temperature"\nunit = "degC"\n')
    seconds = np.arange(-9000, 9000)
    time_ns = START_NS + (step_s + seconds) * SECOND_NS
    stress = 20 * np.sin(seconds * np.pi / 20) ** 8 + np.where(seconds < 0, 0, 60)
    store(tmp_path, time_ns, B12=stress * MPA + 200, T=20 + 0.001 * np.sin(seconds))
    bar = assessed(tmp_path).slabs["midspan"].bars["B12"]
    (step,) = bar.mean_steps
    assert (step.size_mpa, step.time) == (approx(60, abs=1), approx(START_NS + step_s * SECOND_NS, abs=600 * SECOND_NS))
    assert bar.measured_range_mpa == approx(20, abs=0.1)
    assert bar.mean_mpa == approx(61, abs=2)


def test_a_new_zero_is_no_step_and_voids_the_offset(tmp_path):
    make_site(tmp_path, DECK.replace("gate = 10", "gate = 10\nrezeroed = [2025-06-02T02:30:00Z]"))
    seconds = np.arange(18000)
    store(tmp_path, clock(18000, 1), B12=100 * np.sin(seconds * np.pi / 20) ** 8 + np.where(seconds < 9000, 0, 3000))
    bar = assessed(tmp_path).slabs["midspan"].bars["B12"]
    assert (bar.mean_steps, bar.may_have_yielded, bar.highest_stress_mpa) == ((), None, None)


@pytest.mark.parametrize(
    ("gauge", "highest", "status"),
    [
        ("stress_at_zero_mpa = 40", 145, "ok"),
        ("stress_at_zero_mpa = 425", 530, "warning"),
        ("stress_at_zero_mpa = 300\ncrack_distance_mm = 40\nbar_diameter_mm = 10", 405 + 130.3, "warning"),
        ("", None, None),
    ],
)
def test_readings_that_could_reach_yield(tmp_path, gauge, highest, status):
    time_ns, load = bursts([START_NS])
    store(make_site(tmp_path, DECK.replace("stress_at_zero_mpa = 40", gauge)), time_ns, B12=481 * load)
    found = condition_of(assessed(tmp_path), "slabs.midspan.bars.B12.yield")
    assert (found.value, found.status) == (approx(highest, abs=0.1), status)
