import numpy as np
import pytest
from scipy.stats import genextreme

from spanwatch.core.arrays import HOUR_NS
from spanwatch.core.times import parse_time
from tests.support.joints import WITH_THERMOMETERS, baseline, conditions, store_gradients
from tests.support.sites import assessed, make_site

BRIDGE = WITH_THERMOMETERS + baseline()
SWITCHED_ON = BRIDGE.replace("surfacing_mm = 80", "surfacing_mm = 80\nuse_site_temperature = true")
CODE_KNM = 4100 + 200 * 0.6 * 8.2


def record(folder, start, peaks_k):
    hours = np.arange(24 * len(peaks_k))
    swing = 0.4 - 0.6 * np.cos(hours * np.pi / 12)
    store_gradients(folder, parse_time(start) + hours * HOUR_NS, np.repeat(peaks_k, 24) * swing)


def test_worse_gradients_apply_at_once(tmp_path):
    truth = genextreme(0.3, loc=8, scale=1.2)
    peaks = np.append(truth.rvs(44, random_state=0), 13.0)
    record(make_site(tmp_path, BRIDGE), "2025-06-01", peaks)
    assessment = assessed(tmp_path)
    model, joint = assessment.sections["Q"].site_model, assessment.joints["J"]
    assert (model.provisional, model.frequent_k) == (True, pytest.approx(truth.isf(0.214), abs=0.6))
    assert model.rare_k >= 13 - 1e-9
    assert joint.recalculation.flm3.base_moment_knm == pytest.approx(4100 + 200 * model.frequent_k)
    assert joint.with_code_temperature.flm3.base_moment_knm == pytest.approx(CODE_KNM)
    assert joint.recalculation.flm4 == joint.with_code_temperature.flm4
    assert {row.delta_t_k for row in joint.recalculation.guideline_1998[1:]} == {model.frequent_k, model.rare_k}
    rare = conditions(assessment)["sections.Q.rare_gradient"]
    assert (rare.status, rare.value) == ("warning", pytest.approx(13))
    assert peaks[:-1].max() <= rare.limit < 13


def test_a_site_that_runs_hot_warns_until_its_own_gradients_are_in_the_checks(tmp_path):
    record(make_site(tmp_path, BRIDGE), "2025-06-01", np.resize([10.0, 7.0, 9.0, 8.0], 31))
    early, later = (conditions(assessed(tmp_path, parse_time(day))) for day in ("2025-06-04", "2025-07-02"))
    rare = early["sections.Q.rare_gradient"]
    assert (rare.status, rare.value, rare.limit) == ("warning", pytest.approx(9), pytest.approx(8.2))
    assert (later[rare.rule].status, later[rare.rule].value) == ("ok", pytest.approx(9))


@pytest.mark.parametrize(
    ("bridge", "frequent_k", "used_k"),
    [(BRIDGE, 7.5, 7.5), (BRIDGE, 3.0, 0.6 * 8.2), (SWITCHED_ON, 3.0, 3.0)],
    ids=["worse", "kinder", "kinder and accepted"],
)
def test_an_earlier_campaigns_gradients_count_at_once_only_if_worse(tmp_path, bridge, frequent_k, used_k):
    values = f"frequent_k = {frequent_k}, rare_k = 9, negative_frequent_k = -6, negative_rare_k = -8"
    earlier = f'earlier_campaign = {{ {values}, source = "Report 7" }}\ndeck = "box"'
    found = assessed(make_site(tmp_path, bridge.replace('deck = "box"', earlier)))
    model = found.sections["Q"].site_model
    assert found.joints["J"].recalculation.flm3.base_moment_knm == pytest.approx(4100 + 200 * used_k)
    assert (model.governing.negative_frequent_k, model.governing.negative_rare_k) == (-6, -8)
    assert model.earlier_source == "Report 7"


def test_kinder_gradients_govern_only_after_a_year_and_when_switched_on(tmp_path):
    record(make_site(tmp_path, BRIDGE), "2025-01-01", np.random.default_rng(0).uniform(1, 3.5, 366))
    assessment = assessed(tmp_path)
    model, joint = assessment.sections["Q"].site_model, assessment.joints["J"]
    assert (model.provisional, model.site_governs, joint.with_code_temperature) == (False, False, None)
    assert joint.recalculation.flm3.base_moment_knm == pytest.approx(CODE_KNM)
    shown = joint.with_site_temperature
    assert shown.flm3.base_moment_knm == pytest.approx(4100 + 200 * model.frequent_k)
    assert [each.share for each in shown.flm4.classes] == [each.share for each in model.shares]
    assert shown.flm4.per_year < joint.recalculation.flm4.per_year
    assert conditions(assessment)["sections.Q.rare_gradient"].status == "ok"

    make_site(tmp_path, SWITCHED_ON)
    governing = assessed(tmp_path).joints["J"].recalculation
    assert (governing.flm3, governing.flm4) == (shown.flm3, shown.flm4)
    too_soon = assessed(tmp_path, parse_time("2025-11-01")).joints["J"].recalculation
    assert too_soon.flm3.base_moment_knm == pytest.approx(CODE_KNM)

    # The top thermometer lies at 2 % of the depth.
    make_site(tmp_path, SWITCHED_ON.replace("use_site_t", "top_thermometer_within = 0.01\nuse_site_t"))
    model = assessed(tmp_path).sections["Q"].site_model
    assert (model.site_governs, model.governing.frequent_k) == (False, model.code.frequent_k)
    assert "read low" in model.reason


def test_winter_alone_gives_only_the_negative_side(tmp_path):
    record(make_site(tmp_path, BRIDGE), "2025-01-01", np.linspace(1, 3, 20))
    model = assessed(tmp_path).sections["Q"].site_model
    assert (model.frequent_k, model.rare_k, model.governing) == (None, None, model.code)
    assert -0.6 < model.negative.frequent_k < -0.4
    assert "April to September" in model.reason
