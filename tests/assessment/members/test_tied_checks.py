"""Checks tied to a joint or girder, on simulated records."""

import shutil

import numpy as np
import pytest
from pytest import approx

from spanwatch.core.arrays import DAY_NS
from tests.support.campaigns import Campaign
from tests.support.girders import box_toml
from tests.support.joints import CRACK_GAUGE, WITH_THERMOMETERS, baseline, store_campaign
from tests.support.members import check_table
from tests.support.sites import START_NS, assessed, clock, make_site, store

GIRDER = box_toml({}, {"name": "other", "x_m": 80})
WATCHED = (
    CRACK_GAUGE + '[joints.J]\nsn_curve = "coupler"\n[cracks.R1]\nmin_step = 0.01\ngirder = "G"\nstation = "pier"\n'
)
REDUCED_LEVEL = """
curves = [{ prestress = 0.7, decompression_knm = 3700, stress_curve = [[-5000, 463], [3700, 550], [13000, 975]] }]
"""


def web_utilisation(loss):
    """Both sides of the example web are linear in the prestress."""
    return (1800 + 600 * loss) / (2187.086 - 1041.86 * loss)


def test_a_joint_that_opens_early_implies_a_loss_and_withdraws_the_uncracked_check(tmp_path):
    joint = WITH_THERMOMETERS + CRACK_GAUGE + "[joints.J.opening]\nmin_class_values = 200\n"
    joint += baseline() + REDUCED_LEVEL
    make_site(tmp_path, joint + check_table("web", joint="J") + check_table("uncracked", joint="J"))
    before = assessed(tmp_path).checks
    assert (before["web"].monitored.loss, before["web"].monitored.utilisation) == (None, None)
    assert not before["uncracked"].withdrawn

    store_campaign(tmp_path, Campaign(3.0, every_min=3))
    assessment = assessed(tmp_path)
    loss, web = assessment.joints["J"].opening.implied_prestress_loss, assessment.checks["web"]
    assert loss > 0.03
    assert (web.monitored.loss, web.utilisation) == approx((loss, web_utilisation(loss)), rel=1e-5)
    assert web.baseline.utilisation == approx(0.823, abs=1e-3)
    assert "joint J opens" in assessment.checks["uncracked"].reason


@pytest.mark.parametrize(("station", "loss"), [("pier", 0.25), (None, 0.25), ("other", None)])
def test_wire_breaks_are_a_loss_at_their_station(run, tmp_path, station, loss):
    make_site(tmp_path, GIRDER + check_table("web", girder="G", station=station))
    added = run(
        "wire-breaks", "add", "b", "--time", "2025-01-01", "--station", "pier", "--count", 200, "--site", tmp_path
    )
    assert added.code == 0, added.err
    web = assessed(tmp_path).checks["web"]
    assert (web.monitored.loss, web.utilisation) == (approx(loss), approx(web_utilisation(loss or 0), rel=1e-5))
    assert web.status == ("warning" if loss else "ok")


@pytest.fixture(scope="module")
def recorded_step(tmp_path_factory):
    """A crack that steps open after 40 days."""
    folder = make_site(tmp_path_factory.mktemp("step"), GIRDER + WATCHED)
    time_ns = clock(43 * 144, 600)
    noise = np.random.default_rng(0).normal(0, 0.0005, len(time_ns))
    store(folder, time_ns, R1=0.1 + noise + 0.05 * (time_ns > START_NS + 40 * DAY_NS))
    assessed(folder)
    return folder


@pytest.fixture
def cracked_site(recorded_step, tmp_path):
    shutil.copytree(recorded_step, tmp_path, dirs_exist_ok=True)
    return lambda checks: make_site(tmp_path, GIRDER + WATCHED + checks)


@pytest.mark.parametrize(
    ("tie", "withdrawn"),
    [
        ({"girder": "G", "station": "pier"}, True),
        ({"girder": "G"}, True),
        ({"joint": "J"}, True),
        ({"cracks": ["R1"]}, True),
        ({"cracks": ["R1"], "found_uncracked": "2025-07-01"}, True),
        ({"cracks": ["R1"], "found_uncracked": "2025-07-14"}, False),
        ({"girder": "G", "station": "other"}, False),
        ({}, False),
    ],
)
def test_a_crack_event_withdraws_the_uncracked_check_there(cracked_site, tie, withdrawn):
    check = assessed(cracked_site(check_table("uncracked", **tie))).checks["uncracked"]
    assert (check.withdrawn, check.utilisation) == (withdrawn, None if withdrawn else approx(0.712, abs=1e-3))


def test_closing_the_event_does_not_bring_the_uncracked_check_back(run, cracked_site):
    folder = cracked_site(check_table("uncracked", cracks=["R1"]))
    (event,) = assessed(folder).cracks["R1"].events
    assert run("cracks", "close", "b", "R1", event.id, "--by", "engineer", "--note", "seen", "--site", folder).code == 0
    assert assessed(folder).checks["uncracked"].withdrawn


def test_a_fallback_must_share_the_ties(run, tmp_path):
    make_site(tmp_path, GIRDER + check_table("web") + check_table("uncracked", girder="G", fallback="web"))
    refused = run("assess", "b", "--site", tmp_path)
    assert (refused.code, "checks.web.girder" in refused.err) == (2, True)


def test_a_crack_at_a_station_implies_the_loss_that_cracks_it(cracked_site):
    tie = {"girder": "G", "station": "pier"}
    folder = cracked_site(check_table("web", **tie) + check_table("uncracked", **tie))
    before = assessed(folder, START_NS + 39 * DAY_NS).checks
    assert (before["uncracked"].withdrawn, before["web"].monitored.loss) == (False, None)
    after = assessed(folder)
    loss = 1 - after.girders["G"].stations[0].hogging.calculated_residual_ratio
    assert loss > 0.1
    assert after.checks["web"].utilisation == approx(web_utilisation(loss), rel=1e-5)
