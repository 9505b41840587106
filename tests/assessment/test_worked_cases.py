"""Small cases, worked by hand, in which a slip in the arithmetic would give a wrong figure or a false ok."""

import numpy as np
import pytest
from pytest import approx

from spanwatch.assessment.context import open_context
from spanwatch.assessment.corrosion.wire_breaks import Finding, add_wire_break
from spanwatch.assessment.cracks.records import crack_record
from spanwatch.core.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS
from spanwatch.pipeline.site import Site
from tests.support.bridge_files import NEW_YEAR_NS, assessor, changed, toml
from tests.support.drawn_bridges import OUTLINE_M
from tests.support.girders import BOX, PIER
from tests.support.sites import START_NS, THERMOMETER_DEPTHS_M, clock, linear_field, make_site, store

# 0.01 MPa per kNm while shut, and 0.05 once the top (at -1000 kNm) or the bottom (at 5000 kNm) is open.
CURVE = {"stress_curve": [[-9000, 140], [-1000, 540], [5000, 600], [13000, 1000]], "decompression_knm": 5000}
BASELINE = CURVE | {"dead_knm": 3000, "temperature_knm_per_k": 200, "traffic": "long_distance"}
FLM3 = {"flm3_knm": [0, 500], "flm3_factor": 1, "lambda_s1": 1, "trucks_per_year": 2e6}
FLM4 = {"flm4_knm": [[0, 500]] * 5, "udl_knm": 0}
CHANNELS = {name: {"kind": "temperature", "unit": "degC"} for name in THERMOMETER_DEPTHS_M}
CHANNELS |= {"S": {"kind": "strain", "unit": "um/m", "gate": 1}}
SECTION = {"deck": "box", "surfacing_mm": 50}
THERMOMETERS = {"outline_m": OUTLINE_M, "thermometers_m": {name: [0, m] for name, m in THERMOMETER_DEPTHS_M.items()}}
GAUGES = {"S": {"model": "steel_strain", "modulus_mpa": 200_000}}
LORRY = np.pad(np.sin(np.arange(41) * np.pi / 40) ** 2, (280, 279))  # a minute at 10 Hz


def calculated(baseline, **joint):
    joint = {"section": "Q", "sn_curve": "coupler", "baseline": BASELINE | baseline} | joint
    return {"opened": 1970, "sections": {"Q": SECTION}, "joints": {"J": joint}}


def monitored(baseline, **joint):
    table = calculated(baseline, gauges=GAUGES, **joint)
    return table | {"channels": CHANNELS, "sections": {"Q": SECTION | THERMOMETERS}}


def conditions(assessment):
    return {each.rule.removeprefix("joints.J."): each for each in assessment.conditions}


def damage(range_mpa):
    return (range_mpa * 1.15 / 80) ** 5 / 1e6


def test_bottom_tendons_are_checked_where_the_top_opens(assess_table):
    """G + S + r_inf P - 3 K is -1700 kNm, on the cracked branch. The greatest base moment leaves the joint shut."""
    moments = {"dead_knm": -1500, "settlement_knm": [-500, 300], "prestress_secondary_knm": 1000}
    run = assess_table(calculated(FLM3 | moments), NEW_YEAR_NS).joints["J"].recalculation
    assert (run.flm3.delta_t_k, run.flm3.base_moment_knm, run.flm3.stress_range_mpa) == approx((-3, -1700, 25))


def test_stage_3_is_judged_by_the_reduced_prestress_alone_if_that_is_the_only_curve(assess_table):
    """At 7 K the base moment is 4400 kNm, and half the bridge class adds 2000: 76 MPa, against 0.7 of 100."""
    guideline = {"prestress": 0.7, "bridge_class_knm": [0, 4000], "approval_range_mpa": 100}
    found = conditions(assess_table(calculated(guideline), NEW_YEAR_NS))["guideline_1998"]
    assert (found.status, found.value) == ("warning", approx(76 / 70))


def test_of_two_failing_checks_the_one_further_past_its_limit_heads_the_verdict(assess_table):
    loads = FLM3 | {"lambda_s1": 12, "prestress": 0.7, "bridge_class_knm": [0, 8000], "approval_range_mpa": 100}
    figure = assess_table(calculated(loads), NEW_YEAR_NS).joints["J"].verdict.figure
    assert (figure.rule, figure.value) == ("joints.J.guideline_1998", approx(176 / 70))


@pytest.mark.parametrize(
    ("loads", "knee_k", "lead_k", "status"),
    [(FLM3, 7.2, 2.5, "ok"), (FLM3, 6.5, 2.5, "warning"), ({}, 9.7, 0, "ok"), ({}, 9.3, 0, "warning")],
)
def test_a_knee_may_come_as_early_as_the_lorry_explains(assess_table, loads, knee_k, lead_k, status):
    """The joint is calculated to open at 10 K, and a lorry of 500 kNm is worth 2.5 K."""
    found = assess_table(calculated(loads, earlier_campaign={"opening_delta_t_k": knee_k, "source": "x"}), NEW_YEAR_NS)
    assert found.joints["J"].opening.knee_lead_k == approx(lead_k, abs=0.25)
    assert conditions(found)["opening"].status == status


def test_a_stated_prior_damage_of_one_leaves_no_life_before_any_sample(assess_table):
    joint = {"sn_curve": "coupler", "prior_damage": 1.2, "gauges": GAUGES}
    verdict = assess_table({"channels": CHANNELS, "joints": {"J": joint}}, NEW_YEAR_NS).joints["J"].verdict
    assert (verdict.status, verdict.remaining_years) == ("warning", 0)


def test_bars_that_do_not_yield_are_not_taken_as_yielding(assess_table):
    """Bars just below the centroid stay elastic over a deep compression zone, though the tendons yield."""
    station = {
        "name": "A", "x_m": 0, "dead_knm": 38000, "udl_knm": [0, 5000], "tandem_knm": [0, 3000], "tendon_depth_m": 2.3,
        "rebar_area_cm2": 200, "rebar_depth_m": 1.3, "rebar_grade": "IV", "top_width_m": 2.2, "top_flange_m": 1.2,
    }  # fmt: skip
    sagging = (
        assess_table({"girders": {"G": BOX | {"stations": [station]}}}, NEW_YEAR_NS).girders["G"].stations[0].sagging
    )
    assert sagging.resistance_knm == sagging.exact_resistance_knm < sagging.simplified_resistance_knm


def test_a_station_that_no_tendon_area_could_save_needs_more_tendons_than_it_has(assess_table):
    table = {"girders": {"G": BOX | {"stations": [PIER | {"dead_knm": -300_000}]}}}
    (station,) = assess_table(table, NEW_YEAR_NS).girders["G"].stations
    assert (station.needed_area_cm2, station.n_cr, station.n_br) == (None, 16, 17)


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    """Each hour a minute with one lorry of 10 MPa, on a level of 500 um/m, at a steady gradient of 12 K."""
    folder = make_site(tmp_path_factory.mktemp("steady"), toml({"channels": CHANNELS}))
    store(folder, clock(48 * 6 - 5, 600), **linear_field(12 + 1e-6 * np.arange(48 * 6 - 5)))
    time_ns = np.concatenate([clock(600, 0.1, START_NS + hour * HOUR_NS) for hour in range(48)])
    store(folder, time_ns, S=500 + 50 * np.tile(LORRY, 48))
    with assessor(folder) as assessed:
        yield folder, assessed


def test_traffic_is_compared_with_load_model_4_at_the_gradient_that_was_seen(two_days):
    """At 12 K the joint is open, so that each of the model's 2.5 million lorries a year gives 25 MPa."""
    joint = two_days[1](monitored(FLM4)).joints["J"]
    assert [each.delta_t_k for each in joint.gauges["S"].by_gradient] == [12]
    assert joint.same_gradient_ratio == approx(365.25 * 1440 * damage(10) / (2.5e6 * damage(25)), rel=1e-4)


@pytest.mark.parametrize(("approval_range_mpa", "status"), [(14, "warning"), (15, "ok")])
def test_a_range_above_70_per_cent_of_the_approval_range_warns(two_days, approval_range_mpa, status):
    found = conditions(two_days[1](monitored(FLM4 | {"approval_range_mpa": approval_range_mpa})))
    assert (found["range"].status, found["range"].value) == (status, approx(10))


@pytest.mark.parametrize(("deck", "limit_k", "status"), [("box", 10, "warning"), ("t_beam", 15, "ok")])
def test_a_gradient_beyond_the_rare_one_warns(two_days, deck, limit_k, status):
    found = conditions(two_days[1](changed(monitored(FLM4), {"sections.Q.deck": deck})))["sections.Q.rare_gradient"]
    assert (found.status, found.limit) == (status, limit_k)


def test_a_sound_joint_has_no_data_while_its_section_has_no_gradient(two_days):
    sound = monitored(FLM4, limits={"rate_rise_warning": 1e6})
    blind = changed(sound, {"sections.Q.thermometers_m.T1": None, "sections.Q.thermometers_m.T2": None})
    assert [two_days[1](each).joints["J"].verdict.status for each in (sound, blind)] == ["ok", "no_data"]


def test_hot_days_enter_the_calibrated_life_with_their_share_of_a_year(two_days):
    found = two_days[1](monitored(FLM4, earlier_campaign={"opening_delta_t_k": 9, "source": "x"}))
    joint, share = found.joints["J"], found.sections["Q"].site_model.days / 365
    (life,) = (each for each in joint.verdict.lives if each.basis == "calibrated")
    assert 0 < share <= 2 / 365
    assert life.per_year == approx(share * 2.5e6 * damage(25) + (1 - share) * joint.calibrated.flm4.per_year)


def test_a_calibration_with_credit_lowers_the_prior_damage(two_days):
    """A joint that is calculated to open at 0 K was seen to open at 10 K."""
    earlier = {"opening_delta_t_k": 10, "source": "x"}
    for consent, basis in ((False, "calculated"), (True, "calibrated")):
        table = monitored(FLM4 | {"dead_knm": 5000}, earlier_campaign=earlier, use_calibration=consent)
        damages = {each.basis: each.damage for each in two_days[1](table).joints["J"].verdict.lives}
        assert damages["measured"] == approx(damages[basis], rel=0.01)
        assert damages["calibrated"] < damages["calculated"] / 10


def test_the_movement_of_a_crack_does_not_depend_on_its_level(two_days):
    folder, assessed = two_days
    assessed({"channels": CHANNELS, "cracks": {"S": {}}})
    with Site(folder) as site, open_context(site, site.bridge("b")) as context:
        assert crack_record(context, "S").movement == approx([50] * 48)


def test_a_wire_break_after_the_last_sample_counts_unless_an_earlier_time_is_asked_for(two_days):
    folder, assessed = two_days
    table = {"channels": CHANNELS, "girders": {"G": BOX | {"stations": [PIER]}}}
    assessed(table)
    with Site(folder) as site:
        add_wire_break(site, site.bridge("b"), Finding(START_NS + 9 * DAY_NS, station="pier", count=3), "Inspector")
    assert [assessed(table, at_ns).girders["G"].broken_wires for at_ns in (None, START_NS + DAY_NS)] == [3, 0]


def test_only_the_thermometer_that_disagrees_is_blamed(tmp_path):
    table = {"channels": CHANNELS, "sections": {"Q": THERMOMETERS}}
    readings = linear_field(np.full(10, 5.0)) | {"T3": np.full(10, 60.0)}
    store(make_site(tmp_path, toml(table)), clock(10, 60), **readings)
    with assessor(tmp_path) as assessed:
        assert [assessed(table).channels[name].rejected for name in readings] == [0, 0, 10, 0]


def test_a_swing_across_midnight_is_an_event_of_the_later_day(tmp_path):
    """The strain rises by 24 MPa in two minutes, half of it on either side of midnight, and stays for an hour."""
    table, time_ns = monitored(FLM4 | {"approval_range_mpa": 20}), clock(4000, 1, START_NS + DAY_NS - 5 * MINUTE_NS)
    seconds = (time_ns - START_NS - DAY_NS) / SECOND_NS
    store(make_site(tmp_path, toml(table)), time_ns, S=np.clip(seconds, -60, 60) + 1e-6 * np.sin(seconds))
    with assessor(tmp_path) as assessed:
        joint = assessed(table).joints["J"]
    assert [(each.id, each.size) for each in joint.events] == [("range-2025-06-03", approx(24))]
    assert joint.gauges["S"].gauge_error_factor == approx(1.05**5)
