"""Girders through the whole assessment: bridge file, stored samples, alerts."""

import shutil

import numpy as np
from pytest import approx

from spanwatch.core.arrays import DAY_NS, HOUR_NS
from spanwatch.core.times import parse_time
from tests.support.girders import LANGE_STRASSE, LANGE_STRASSE_SITE, box_toml
from tests.support.sites import BOX_SECTION, START_NS, assessed, clock, linear_field, make_site, store

CHANNELS = (
    '[channels.S1]\nkind = "strain"\nunit = "um/m"\ngate = 50\n[channels.R1]\nkind = "displacement"\nunit = "mm"\n'
)


def status_of(assessment, rule):
    return next(condition.status for condition in assessment.conditions if condition.rule == rule)


def test_the_example_site(run, tmp_path):
    shutil.copytree(LANGE_STRASSE_SITE / "bridges", tmp_path / "bridges")
    document = run("assess", "lange-strasse", "--json", "--site", tmp_path).json
    assert (document["status"], document["alerts"]) == ("ok", [])
    for girder_id, published in LANGE_STRASSE.items():
        stations = document["girders"][girder_id]["stations"]
        assert stations[0].keys() >= {"name", "frequent_moment_knm", "residual_ratio", "utilisation", "warns"}
        assert [station["gamma_q"] for station in stations] == approx(published["gamma_q"], rel=0.04)
        verdict = document["girders"][girder_id]["verdict"]
        assert (verdict["status"], verdict["basis"]) == ("ok", "calculated")
        assert verdict["figure"]["value"] == approx(min(published["gamma_q"]), rel=0.04)
        assert "class B at most, and needs inspection instructions" in verdict["notes"][0]


def test_a_failing_baseline_is_a_warning(tmp_path):
    assessment = assessed(make_site(tmp_path, box_toml()))
    assert assessment.status == "warning"
    assert [(alert.rule, alert.value) for alert in assessment.alerts] == [("girders.G.baseline", approx(0.3598, 2e-4))]


def test_a_sensor_stands_in_for_the_eye_only_on_the_top_face_and_while_it_delivers(tmp_path):
    watched = CHANNELS + box_toml() + '[cracks.R1]\ngirder = "G"\nstation = "pier"\n'
    site = make_site(tmp_path, watched + 'face = "top"\n')
    store(site, clock(60, 60), R1=np.random.default_rng(0).normal(0.1, 0.001, 60))
    live, silent = assessed(site), assessed(site, START_NS + DAY_NS)
    pier = live.girders["G"].stations[0]
    assert (pier.watched_by, pier.gamma_q, status_of(live, "girders.G.baseline")) == (
        ("R1",),
        approx(2.2337, 1e-4),
        "ok",
    )
    # After an hour its detector is still learning, so a crack would not be found yet.
    assert (live.cracks["R1"].verdict.status, live.girders["G"].verdict.status) == ("no_data", "no_data")
    others = [assessed(make_site(site, watched + face)) for face in ("", 'face = "bottom"\n')]
    for each in (silent, *others):
        verdict = each.girders["G"].verdict
        assert (verdict.status, verdict.figure.value) == ("warning", approx(0.3598, 2e-4))


def test_measured_traffic_lowers_the_cracking_moment(tmp_path):
    gauge = '[girders.G.gauges.S1]\nstation = "pier"\nknm_per_unit = -20\n'
    site = make_site(tmp_path, CHANNELS + box_toml({"top_face_visible": True}) + gauge)
    time_ns = clock(8 * 86_400, 1)
    strain = np.random.default_rng(0).normal(0, 0.1, len(time_ns)) + 30 * np.sin(np.arange(len(time_ns)) / 1e5)
    for second, peak in ((100_300, 150), (300_300, 100), (500_100, 60)):
        strain[second - 10 : second + 11] += peak * np.hanning(21)
    store(site, time_ns, S1=strain)
    measured = assessed(site).girders["G"].stations[0].measured
    assert (measured.traffic.hogging_knm, measured.traffic.observed_weeks) == approx((-2000, 8 / 7), rel=0.01)
    assert (measured.frequent_moment_knm, measured.provisional) == (approx(-45000, abs=20), True)
    early = assessed(site, START_NS + 6 * DAY_NS)
    assert (early.girders["G"].stations[0].measured, status_of(early, "girders.G.measured")) == (None, None)


def test_the_sections_gradients_enter_both_checks(tmp_path):
    girder = box_toml({"top_face_visible": True}, section="Q", deck=None, surfacing_mm=None)
    site = make_site(tmp_path, BOX_SECTION + girder)
    time_ns, rng = clock(24 * 120, 3600, parse_time("2024-11-01")), np.random.default_rng(0)
    nightly_k = np.repeat(rng.uniform(0.5, 2.5, 120), 24) * np.sin(np.pi * (time_ns % DAY_NS) / (24 * HOUR_NS)) ** 2
    store(site, time_ns, **linear_field(-nightly_k, top_c=rng.normal(5, 0.05, len(time_ns))))
    assessment = assessed(site)
    rare_k, pier = assessment.sections["Q"].site_model.negative.rare_k, assessment.girders["G"].stations[0]
    assert -5 < rare_k < -2.3
    assert assessment.girders["G"].gradients_k == approx((-5, 8.2))
    assert pier.measured.frequent_moment_knm == approx(-47450 + 0.5 * 400 * rare_k)
    assert (pier.measured.design_moment_knm, pier.measured.provisional) == (approx(-50100), True)
