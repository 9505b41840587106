import numpy as np
import pytest

from spanwatch.core.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, YEAR_NS
from spanwatch.core.times import iso
from tests.support.oracles import oracle_damage
from tests.support.sites import (
    BOX_SECTION,
    START_NS,
    STRAIN_BRIDGE,
    assessed,
    clock,
    linear_field,
    make_site,
    store,
    traffic,
)

IN_SECTION = STRAIN_BRIDGE.replace("[joints.J]", '[joints.J]\nsection = "Q"') + BOX_SECTION


def bursts(days, *, seconds=30, hertz=10):
    starts = clock(72 * days, 1200)
    return (starts[:, None] + clock(seconds * hertz, 1 / hertz, 0)).ravel()


def one_lorry_each(time_ns, every_s):
    """A bump of unit height and two seconds."""
    phase = (time_ns - START_NS) / SECOND_NS % every_s
    return np.where((phase > 4) & (phase < 6), np.sin((phase - 4) * np.pi / 2) ** 2, 0.0)


def test_continuous_record_equals_an_independent_count(tmp_path):
    time_ns = clock(72_000, 0.1, START_NS + 77 * SECOND_NS)
    strain = traffic(time_ns, peak=500)
    store(make_site(tmp_path), time_ns, S1=strain)
    assessment = assessed(tmp_path)
    joint = assessment.joints["J"]

    assert joint.damage.measured == pytest.approx(oracle_damage(strain, 0.2, gate=5), rel=1e-12)
    assert (joint.damage.unobserved, joint.coverage) == (0, 1)
    assert joint.damage.total == pytest.approx(0.03 + joint.damage.measured)
    assert joint.damage.per_year == pytest.approx(joint.damage.measured * YEAR_NS / (time_ns[-1] - time_ns[0]))
    assert joint.remaining_years == pytest.approx((1 - joint.damage.total) / joint.damage.per_year)
    assert joint.peak_range_mpa == pytest.approx(0.2 * np.ptp(strain))
    assert joint.gauges["S1"].gate_mpa == pytest.approx(1.0)
    # Two hours are too few to warn on a life of under ten years, and that life is no ground for ok either.
    assert joint.remaining_years < 10
    assert (assessment.as_of, assessment.status, joint.verdict.remaining_years) == (time_ns[-1], "no_data", None)
    assert (assessment.channels["S1"].samples, assessment.channels["S1"].rejected) == (72_000, 0)


def test_slow_cycles_across_days_and_months_are_counted_once(tmp_path):
    time_ns = clock(144 * 100, 600)
    strain = np.random.default_rng(2).normal(0, 8, len(time_ns)).cumsum()
    store(make_site(tmp_path), time_ns, S1=strain)
    assessment = assessed(tmp_path)
    joint = assessment.joints["J"]

    assert joint.damage.measured == pytest.approx(oracle_damage(strain, 0.2, gate=5), rel=1e-12)
    assert (joint.damage.unobserved, joint.damage.per_year, joint.remaining_years) == (None, None, None)
    assert joint.damage.lower_bound
    assert any("too slowly" in note for note in joint.notes)
    assert assessment.status == "no_data"


def test_editing_modulus_curve_or_gate_needs_no_new_ingest(tmp_path):
    time_ns = clock(20_000, 0.1)
    strain = traffic(time_ns, peak=100)
    store(make_site(tmp_path), time_ns, S1=strain)
    gauge = assessed(tmp_path).joints["J"].gauges["S1"]
    assert gauge.gauge_error_factor == pytest.approx(1.05**5)

    for old, new, expected in [
        ("200000", "190000", oracle_damage(strain, 0.19, gate=5)),
        (
            '"coupler"',
            "{ range_mpa = 15, cycles = 1e6, k1 = 4, k2 = 7 }",
            oracle_damage(strain, 0.2, 5, 15 / 1.15, 4, 7),
        ),
        ("gate = 5.0", "gate = 70", oracle_damage(strain, 0.2, gate=70)),
        ("gate = 5.0", "gate = 5.0\nscale = -2.0", oracle_damage(2 * strain, 0.2, gate=5)),
    ]:
        make_site(tmp_path, STRAIN_BRIDGE.replace(old, new))
        assert assessed(tmp_path).joints["J"].damage.measured == pytest.approx(expected, rel=1e-12)


def test_crack_opening_in_micrometres(tmp_path):
    bridge = STRAIN_BRIDGE.replace('"strain"', '"displacement"').replace("um/m", "um")
    make_site(tmp_path, bridge.replace('"steel_strain"', '"crack_opening"\nfree_length_mm = 800'))
    time_ns = clock(6000, 0.1)
    opening_um = traffic(time_ns)
    store(tmp_path, time_ns, S1=opening_um)
    expected = oracle_damage(opening_um, 200_000 / 1000 / 800, gate=5)
    assert assessed(tmp_path).joints["J"].damage.measured == pytest.approx(expected, rel=1e-12)


def test_bursts_are_scaled_to_the_whole_time_but_the_daily_swing_is_not(tmp_path):
    time_ns = bursts(3)
    swing = 100 * np.sin(2 * np.pi * ((time_ns - START_NS) // (20 * MINUTE_NS)) / 72)
    store(make_site(tmp_path), time_ns, S1=200 * one_lorry_each(time_ns, 30) + swing)
    joint = assessed(tmp_path).joints["J"]

    unobserved_s = (time_ns[-1] - time_ns[0]) / SECOND_NS - len(time_ns) / 10
    assert joint.damage.unobserved == pytest.approx(unobserved_s / 30 * oracle_damage([0, 200, 0], 0.2), rel=1e-3)
    assert joint.coverage == pytest.approx(30 / 1200, rel=0.01)


def test_an_outage_in_hot_weather_is_filled_at_the_rate_of_hot_weather(tmp_path):
    def gradient_k(time_ns):
        return np.where((time_ns - START_NS) % (4 * DAY_NS) < DAY_NS, 8.0, 1.0)

    make_site(tmp_path, IN_SECTION)
    slow_ns = clock(144 * 9, 600)
    store(tmp_path, slow_ns, **linear_field(gradient_k(slow_ns), 20 + np.sin(np.arange(len(slow_ns)) / 20)))
    time_ns = bursts(9)
    time_ns = time_ns[(time_ns - START_NS) // DAY_NS != 4]
    store(tmp_path, time_ns, S1=np.where(gradient_k(time_ns) > 5, 300, 130) * one_lorry_each(time_ns, 30))
    joint = assessed(tmp_path).joints["J"]

    truth = 2880 * (3 * oracle_damage([0, 300, 0], 0.2) + 6 * oracle_damage([0, 130, 0], 0.2))
    assert joint.damage.measured + joint.damage.unobserved == pytest.approx(truth, rel=0.01)
    assert [(each.delta_t_k, round(each.elapsed_h)) for each in joint.gauges["S1"].by_gradient] == [(1, 144), (8, 72)]


def test_a_weekend_outage_is_filled_at_the_rate_of_weekends(tmp_path):
    time_ns = bursts(15)
    day = (time_ns - START_NS) // DAY_NS
    time_ns, day = time_ns[(day != 12) & (day != 13)], day[(day != 12) & (day != 13)]
    store(make_site(tmp_path), time_ns, S1=np.where(day % 7 >= 5, 100, 200) * one_lorry_each(time_ns, 30))
    damage = assessed(tmp_path).joints["J"].damage
    truth = 2880 * (11 * oracle_damage([0, 200, 0], 0.2) + 4 * oracle_damage([0, 100, 0], 0.2))
    assert damage.measured + damage.unobserved == pytest.approx(truth, rel=0.02)


def test_as_of_cuts_within_a_window_and_leaves_the_present_untouched(tmp_path):
    time_ns = clock(18_000, 0.1)
    strain = traffic(time_ns)
    store(make_site(tmp_path), time_ns, S1=strain)
    whole = assessed(tmp_path)
    earlier = assessed(tmp_path, int(time_ns[8_500]))
    assert earlier.channels["S1"].samples == 8_501
    assert earlier.joints["J"].damage.measured == pytest.approx(oracle_damage(strain[:8_501], 0.2, gate=5), rel=1e-12)
    assert assessed(tmp_path, START_NS - 1).joints["J"].damage.measured is None
    assert assessed(tmp_path) == whole


def test_silence_is_no_data_and_damage_goes_on(tmp_path):
    time_ns = clock(36_000, 0.1)
    store(make_site(tmp_path), time_ns, S1=200 * one_lorry_each(time_ns, 30))
    assessment = assessed(tmp_path, START_NS + 10 * HOUR_NS)
    damage = assessment.joints["J"].damage
    assert assessment.status == "no_data"
    assert damage.unobserved == pytest.approx(9 * damage.measured, rel=1e-6)


def test_without_samples_or_prior_nothing_is_claimed(tmp_path):
    make_site(tmp_path, STRAIN_BRIDGE.replace("prior_damage = 0.03", ""))
    empty = assessed(tmp_path)
    assert (empty.status, empty.joints["J"].damage.total, empty.joints["J"].coverage) == ("no_data", None, None)

    time_ns = clock(6000, 0.1)
    store(tmp_path, time_ns, S1=traffic(time_ns))
    joint = assessed(tmp_path).joints["J"]
    assert (joint.damage.prior, joint.remaining_years, joint.damage.lower_bound) == (None, None, True)


def test_peak_range_is_that_of_the_newest_day(tmp_path):
    make_site(tmp_path)
    for day, height in [(0, 400), (2, 100)]:
        time_ns = clock(600, 0.1, START_NS + day * DAY_NS)
        store(tmp_path, time_ns, S1=height * one_lorry_each(time_ns, 30))
    assert assessed(tmp_path).joints["J"].peak_range_mpa == pytest.approx(20)


def test_rezeroing_makes_no_cycle_and_each_calibration_judges_its_own_span(tmp_path):
    time_ns = clock(18_000, 0.1)
    strain = traffic(time_ns)
    store(make_site(tmp_path), time_ns, S1=strain + 900 * (np.arange(18_000) >= 7_000))
    assert assessed(tmp_path).joints["J"].peak_range_mpa > 180

    change = iso(time_ns[7_000])
    make_site(tmp_path, STRAIN_BRIDGE.replace("gate = 5.0", f"gate = 5.0\nrezeroed = [{change}]"))
    joint = assessed(tmp_path).joints["J"]
    before = oracle_damage(strain[:7_000], 0.2, gate=5)
    assert joint.damage.measured == pytest.approx(before + oracle_damage(strain[7_000:], 0.2, gate=5), rel=1e-9)
    assert joint.peak_range_mpa == pytest.approx(0.2 * max(np.ptp(strain[:7_000]), np.ptp(strain[7_000:])))
    assert joint.coverage == 1

    replaced = (
        f'[[joints.J.gauges.S1]]\nvalid_from = {change}\nmodel = "steel_strain"\nmodulus_mpa = 2e5\nfactor = 1.5\n'
    )
    make_site(tmp_path, STRAIN_BRIDGE.replace("[joints.J.gauges.S1]", "[[joints.J.gauges.S1]]") + replaced)
    expected = before + oracle_damage(strain[7_000:], 0.3, gate=5)
    assert assessed(tmp_path).joints["J"].damage.measured == pytest.approx(expected, rel=1e-9)


def test_apparent_strain_is_removed_and_a_dead_thermometer_makes_no_cycle(tmp_path):
    make_site(tmp_path, STRAIN_BRIDGE + 'thermometer = "T1"\napparent_strain_um_m_per_k = 30\n' + BOX_SECTION)
    slow_ns = clock(144 * 2, 600)
    temperature_c = 20 + 8 * np.sin(2 * np.pi * np.arange(len(slow_ns)) / 144)
    store(tmp_path, slow_ns[:-20], T1=temperature_c[:-20])
    store(tmp_path, slow_ns, S1=30 * temperature_c)
    gauge = assessed(tmp_path).joints["J"].gauges["S1"]
    assert gauge.damage.measured == pytest.approx(oracle_damage(30 * temperature_c[-20:], 0.2, gate=5), rel=1e-9)
    assert any("without their temperature correction" in note for note in gauge.notes)


def test_the_worst_gauge_governs(tmp_path):
    second = (
        '[channels.S2]\nkind = "strain"\nunit = "mm/m"\n[joints.J.gauges.S2]\nmodel = "steel_strain"\nmodulus_mpa = 2e5'
    )
    make_site(tmp_path, STRAIN_BRIDGE + second)
    time_ns = clock(6000, 0.1)
    strain = traffic(time_ns)
    store(tmp_path, time_ns, S1=strain, S2=strain * 1.5e-3)
    joint = assessed(tmp_path).joints["J"]
    assert joint.governing_gauge == "S2"
    assert joint.damage.measured == pytest.approx(oracle_damage(strain, 0.3), rel=1e-9)
