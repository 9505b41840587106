"""The verdict on a joint without sensors: its baseline, an earlier campaign, and a like joint."""

import re

import pytest
from pytest import approx

from spanwatch.core.times import parse_time
from tests.conftest import ROOT
from tests.support.joints import BARE, BASELINE, CURVE, FLM3, FLM4, MOMENTS, baseline, conditions
from tests.support.sites import assessed, make_site

AS_OF_NS = parse_time("2026-01-01")
SOUND = MOMENTS + CURVE + FLM3 + FLM4
CAUTIOUS = SOUND.replace("dead_knm = 2500", "dead_knm = 4500").replace("lambda_s1 = 1.0", "lambda_s1 = 1.6")
HEAVY = SOUND.replace("[0, 500]", "[0, 900]").replace("dead_knm = 2500", "dead_knm = 1500")


@pytest.fixture
def assess(tmp_path):
    return lambda toml: assessed(make_site(tmp_path, toml), AS_OF_NS)


def earlier(gradient_k, state="opens"):
    return f'earlier_campaign = {{ opening_delta_t_k = {gradient_k}, state = "{state}", source = "Report 7" }}\n'


def roles(verdict):
    return {life.basis: life.role for life in verdict.lives}


def test_a_sound_baseline_is_ok_without_sensors(assess):
    joint = assess(BARE + baseline(SOUND)).joints["J"]
    assert (joint.verdict.status, joint.verdict.basis) == ("ok", "calculated")
    assert joint.verdict.remaining_years == joint.recalculation.flm4.remaining_years
    assert assess(BARE).joints["J"].verdict.status == "no_data"


def test_load_model_4_warns_before_its_damage_reaches_one(assess):
    always_open = MOMENTS.replace("2500", "5000") + CURVE + "traffic = 'long_distance'\nudl_knm = 0\n"

    def joint(lorry_knm):
        return assess(
            BARE.replace("1970", "2000") + baseline(f"{always_open}flm4_knm = {[[0, lorry_knm]] * 5}\n")
        ).joints["J"]

    # On the open branch the damage goes with the fifth power of the moment.
    per_knm5 = joint(500).recalculation.flm4.damage / 500**5
    found = joint((0.79 / per_knm5) ** 0.2)
    assert found.recalculation.flm4.damage == approx(0.79)
    assert (found.verdict.status, found.verdict.remaining_years) == (
        "warning",
        approx(0.21 / found.recalculation.flm4.per_year),
    )
    assert found.verdict.remaining_years < 10
    assert joint((3 / per_knm5) ** 0.2).verdict.status == "warning"  # an alarm takes measurement


def test_a_settlement_that_may_not_happen_relieves_nothing(assess):
    folder = ROOT / "examples" / "seseke" / "bridges"
    seseke = (folder / "seseke.toml").read_text(encoding="utf-8").replace("seseke-curve", f"{folder}/seseke-curve")

    def utilisation(settlement):
        joint = assess(seseke.replace("settlement_knm = 658", f"settlement_knm = {settlement}")).joints["KF2"]
        return joint.recalculation.flm3.utilisation

    assert utilisation(-658) == utilisation(0) < utilisation([-658, 658]) == approx(1.056, abs=1e-3)


@pytest.mark.parametrize("dead_knm", [2600, -2600])
def test_tendons_near_the_centroid_are_checked_whichever_face_opens(assess, dead_knm):
    def utilisation(depth_m):
        section = "[joints.J.baseline.cross_section]\nconcrete_modulus_mpa = 3e4\n"
        section += "outline_m = [[-1, 0], [1, 0], [1, 2], [-1, 2]]\n"
        section += f"tendons = [{{ depth_m = {depth_m}, area_cm2 = 80, stress_mpa = 800 }}]\n"
        moments = f"dead_knm = {dead_knm}\ntemperature_knm_per_k = 60\n"
        return assess(BARE + baseline(moments + FLM3 + section)).joints["J"].recalculation.flm3.utilisation

    assert utilisation(0.999) == approx(utilisation(1.001), rel=0.03)
    assert utilisation(0.999) > 0.05


def test_a_check_that_fails_beyond_the_curve_warns_though_its_figure_is_unknown(assess):
    found = assess(BARE + baseline(MOMENTS + CURVE + FLM3.replace("[-200, 500]", "[0, 8000]")))
    joint, flm3 = found.joints["J"], conditions(found)["flm3"]
    assert (joint.recalculation.flm3.utilisation, joint.verdict.status) == (None, "warning")
    assert flm3.value == approx(0.05 * 1.4 * 8000 * joint.recalculation.flm3.lambda_s * 1.15 / 80)
    assert "at least" in joint.verdict.reason
    passing = MOMENTS + FLM3 + "stress_curve = [[-5000, 500], [5000, 600]]\n"
    assert assess(BARE + baseline(passing)).joints["J"].verdict.status == "no_data"


def test_a_favourable_earlier_campaign_needs_the_engineers_consent(assess):
    waiting = assess(BARE + earlier(9) + baseline(CAUTIOUS)).joints["J"]
    assert (waiting.verdict.status, waiting.verdict.credited) == ("warning", False)
    assert roles(waiting.verdict) == {"calculated": "governs", "calibrated": "not_credited"}
    assert (waiting.opening.origin, waiting.opening.source) == ("earlier_campaign", "Report 7")
    assert waiting.opening.moment_shift_knm == approx(5000 - 6000 - 200 * 9)

    joint = assess(BARE + earlier(9) + "use_calibration = true\n" + baseline(CAUTIOUS)).joints["J"]
    assert (joint.verdict.status, joint.verdict.basis, joint.verdict.credited) == ("ok", "calibrated", True)
    # The least base moment moves too, or it would still find the joint open.
    moved = assess(BARE + baseline(CAUTIOUS.replace("4500", "1700"))).joints["J"].recalculation
    assert joint.calibrated.flm3.utilisation == approx(moved.flm3.utilisation)
    assert joint.verdict.remaining_years == approx(moved.flm4.remaining_years)


def test_an_adverse_opening_governs_without_consent(assess):
    assert assess(BARE + baseline(HEAVY)).joints["J"].verdict.status == "ok"  # calculated to open at 10 K
    joint = assess(BARE + earlier(-4) + baseline(HEAVY)).joints["J"]
    assert (joint.opening.adverse, joint.calibrated.flm4.damage > 1) == (True, True)
    assert (joint.verdict.status, joint.verdict.basis, joint.verdict.remaining_years) == ("alarm", "calibrated", 0)


def test_a_knee_that_heavy_lorries_explain_is_no_bad_news(assess):
    """A lorry of 900 kNm opens the joint 4.5 K before the base moment does."""
    joint = assess(BARE + earlier(5.2) + baseline(HEAVY)).joints["J"]
    assert (joint.opening.adverse, joint.opening.knee_lead_k) == (False, approx(4.5, abs=0.2))
    assert (joint.verdict.status, roles(joint.verdict)["calibrated"]) == ("ok", "not_adverse")
    strict = assess(BARE + earlier(5.2) + "opening.adverse_by_k = 0\n" + baseline(HEAVY)).joints["J"]
    assert (strict.opening.adverse, strict.verdict.status != "ok") == (True, True)


@pytest.mark.parametrize(("consent", "status"), [("", "warning"), ("use_calibration = true\n", "ok")])
def test_a_calibration_is_carried_over_with_credit_only_if_it_has_its_own(assess, consent, status):
    like = '[joints.K]\nsection = "Q"\nsn_curve = "coupler"\ncalibration_from = "J"\nuse_calibration = true\n'
    like += baseline(CAUTIOUS.replace("4500", "4700")).replace("joints.J", "joints.K")
    joint = assess(BARE + earlier(9) + consent + baseline(CAUTIOUS) + like).joints["K"]
    # Its dead load is 1 K worse than that of the joint that was measured.
    assert (joint.opening.origin, joint.opening.delta_t_k, joint.verdict.status) == ("carried_over", approx(8), status)
    assert any(re.search("carried over from joint J", note) for note in joint.verdict.notes)


def test_every_check_that_is_asked_for_must_be_made(assess):
    short = BASELINE.replace(CURVE, "stress_curve = [[0, 550], [5000, 600], [6000, 650]]\n")
    verdict = assess(BARE + baseline(short)).joints["J"].verdict
    assert (verdict.status, [item.name for item in verdict.evidence if not item.met]) == ("no_data", ["checks"])


@pytest.mark.parametrize(
    ("ended", "status"), [("", "warning"), (", ended = 2005-09-30", "warning"), (", ended = 2019-09-30", "ok")]
)
def test_a_campaign_earns_credit_only_under_the_baseline_that_it_measured(assess, ended, status):
    keys = earlier(9).replace(" }", ended + " }") + "use_calibration = true\n"
    found = assess(BARE + keys + baseline(SOUND) + baseline("valid_from = 2015-01-01\n" + CAUTIOUS))
    assert found.joints["J"].verdict.status == status


def test_a_later_baseline_shortens_the_life_but_never_lengthens_it(assess):
    worse = HEAVY.replace("1500", "5000")
    today, then = (assess(BARE + baseline(each)).joints["J"].recalculation.flm4 for each in (HEAVY, worse))
    joint = assess(BARE + baseline(HEAVY) + baseline("valid_from = 2028-01-01\n" + worse)).joints["J"]
    assert joint.recalculation.flm4 == today
    assert joint.verdict.remaining_years == approx(2 + (1 - today.damage - 2 * today.per_year) / then.per_year)
    kinder = assess(BARE + baseline(SOUND) + baseline("valid_from = 2028-01-01\n" + SOUND.replace("2500", "0"))).joints[
        "J"
    ]
    assert kinder.verdict.remaining_years == kinder.recalculation.flm4.remaining_years
