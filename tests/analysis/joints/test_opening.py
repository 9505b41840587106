"""Simulated campaigns of 30 days with a known truth."""

from dataclasses import replace

import numpy as np
import pytest

from spanwatch.analysis.joints.movements import merge_tallies, tally_movements
from spanwatch.analysis.joints.opening import OpeningRules, find_opening
from spanwatch.core.arrays import MINUTE_NS
from tests.support.campaigns import Campaign

RULES = OpeningRules()
SHUT = Campaign(opens_at_k=None)


def tally_of(delta_t_k, movement_mm):
    zeros = np.zeros(len(delta_t_k))
    return tally_movements(np.arange(len(zeros)) * MINUTE_NS, delta_t_k, zeros + 50, zeros, zeros, movement_mm)


def test_the_opening_gradient_is_found_within_half_a_kelvin():
    truths = np.random.default_rng(1).uniform(1.5, 4.5, 60)
    fits = [find_opening(Campaign(truth).tally(seed), RULES) for seed, truth in enumerate(truths)]
    found = [(fit, truth) for fit, truth in zip(fits, truths, strict=True) if fit.state == "opens"]
    assert sum(abs(fit.delta_t_k - truth) <= 0.5 for fit, truth in found) >= 57
    assert sum(fit.band_k[0] <= truth <= fit.band_k[1] for fit, truth in found) >= 57
    assert np.median([fit.band_k[1] - fit.band_k[0] for fit, _ in found]) < 1.0


def test_a_shut_joint_never_opens_although_its_lorries_come_by_day():
    fits = [find_opening(SHUT.tally(seed), RULES) for seed in range(60)]
    assert {fit.state for fit in fits} == {"closed"}
    assert all(fit.delta_t_k == fit.classes[-1].delta_t_k for fit in fits)
    # The report's own figure does rise with the traffic, so the campaign holds the trap.
    assert np.median([fit.classes[-1].top_mean_mm / fit.classes[0].top_mean_mm for fit in fits]) > 1.3


@pytest.mark.parametrize("traffic", [(0.15, 0.02), (5, 0.7), (0.8, 0)], ids=["quiet", "motorway", "night ban"])
def test_other_traffic_opens_no_shut_joint_and_closes_no_opening_one(traffic):
    campaign = Campaign(3.0, day_rate=traffic[0], night_rate=traffic[1])
    for seed in range(5):
        assert find_opening(campaign.tally(seed), RULES).state != "closed"
        assert find_opening(replace(campaign, opens_at_k=None).tally(seed), RULES).state != "opens"


@pytest.mark.parametrize("shape", [{"power": 2, "rise_per_k": 0.4}, {"levels_off_k": 2, "rise_per_k": 3}])
def test_a_rise_that_is_not_straight(shape):
    assert find_opening(Campaign(3.0, **shape).tally(0), RULES).delta_t_k == pytest.approx(3.0, abs=0.5)


def test_the_top_face_opens_towards_negative_gradients():
    tally = Campaign(3.0).tally(0, side=-1)
    fit = find_opening(tally, RULES, side=-1)
    assert fit.band_k[0] < -3.0 < fit.band_k[1]
    assert fit.delta_t_k == pytest.approx(-3.0, abs=0.5)
    assert find_opening(tally, RULES).state == "undetermined"


@pytest.mark.parametrize(
    ("campaign", "words", "may_be_open"),
    [
        (replace(SHUT, closed_mm=0.2), "open at all times", True),
        (replace(SHUT, day_rate=0, night_rate=0, noise_mm=0.001), "No traffic", False),
        (replace(SHUT, day_rate=0, night_rate=0, noise_mm=0), "No traffic", False),
        (Campaign(-5.0), "from the first class", True),
        (Campaign(days=2), "Too little data", False),
        (replace(SHUT, every_min=20, days=20), "Too little data", False),
        (replace(SHUT, every_min=20, days=20, closed_mm=0.2), "Too little data", True),
    ],
    ids=["wide open", "only noise", "dead", "opens below all classes", "short", "sparse", "sparse and wide"],
)
def test_what_cannot_be_told_is_undetermined(campaign, words, may_be_open):
    fit = find_opening(campaign.tally(0), RULES)
    assert (fit.state, fit.delta_t_k, fit.may_be_open) == ("undetermined", None, may_be_open)
    assert words in fit.reason


@pytest.mark.parametrize("days", [61, 120])
@pytest.mark.parametrize("seed", range(3))
def test_a_burst_every_twenty_minutes_reaches_a_finding_with_the_default_rules(days, seed):
    bursts = {"every_min": 20, "days": days, "day_rate": 0.4, "night_rate": 0.04}
    opens, shut = (find_opening(Campaign(k, **bursts).tally(seed), OpeningRules()) for k in (4.0, None))
    assert (opens.state, opens.delta_t_k) == ("opens", pytest.approx(4.0, abs=1.0))
    assert (shut.state, shut.may_be_open) == ("closed", False)
    assert 5 <= shut.delta_t_k <= 10
    wide = find_opening(Campaign(None, closed_mm=0.2, **bursts).tally(seed), OpeningRules())
    assert (wide.state, wide.may_be_open) == ("undetermined", True)


def test_no_data_at_all():
    assert "Too little data" in find_opening(merge_tallies([]), RULES).reason


def test_sparse_bursts_do_with_smaller_classes():
    fit = find_opening(Campaign(3.0, days=60, every_min=20).tally(0), replace(RULES, min_class_values=100))
    assert fit.delta_t_k == pytest.approx(3.0, abs=0.75)


@pytest.mark.parametrize(
    "changes",
    [{"night_rate": 0}, {"scatter": 0.6, "closed_mm": 0.004, "day_rate": 0.15, "night_rate": 0.02}, {"every_min": 10}],
    ids=["night ban", "few lorries of any weight", "a burst every 10 minutes"],
)
def test_hard_campaigns_at_the_default_settings(changes):
    fits = [find_opening(Campaign(3.0, **changes).tally(seed), RULES) for seed in range(20)]
    assert sum(fit.state == "opens" and abs(fit.delta_t_k - 3.0) <= 0.5 for fit in fits) >= 19
    shut = [find_opening(replace(SHUT, **changes).tally(seed), RULES) for seed in range(20)]
    assert not any(fit.state == "opens" or fit.may_be_open for fit in shut)


def test_thin_classes_count_only_after_the_days_set():
    tally = Campaign(3.0, every_min=20).tally(0)
    assert find_opening(tally, RULES).state == "opens"
    assert "Too little data" in find_opening(tally, replace(RULES, thin_classes_after_days=31)).reason


def test_class_means_are_the_means_of_the_top_tenth_and_tallies_add_up():
    rng = np.random.default_rng(0)
    kelvins, movements = rng.uniform(-0.25, 2.0, 6000), rng.lognormal(-5, 0.6, 6000)
    kelvins[:10] = np.nan
    tally = merge_tallies([tally_of(kelvins[part], movements[part]) for part in (slice(2500), slice(2500, None))])
    classes = find_opening(tally, replace(RULES, min_class_values=1000)).classes
    assert [each.delta_t_k for each in classes] == [0, 0.5, 1, 1.5]
    for each in classes:
        members = np.sort(movements[np.abs(kelvins - each.delta_t_k) < 0.25])
        assert each.values == len(members)
        assert each.top_mean_mm == pytest.approx(members[-round(len(members) / 10) :].mean(), rel=0.005)
