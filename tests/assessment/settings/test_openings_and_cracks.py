"""The settings by which an opening is read and a crack is watched, from the bridge file and simulated samples."""

import numpy as np
import pytest
from pytest import approx

from spanwatch.assessment.history import BLOCK_NS
from spanwatch.core.arrays import DAY_NS, MINUTE_NS, SECOND_NS, WINDOW_NS
from tests.support.bridge_files import assessor, toml
from tests.support.campaigns import JUNE
from tests.support.drawn_bridges import OUTLINE_M
from tests.support.sites import THERMOMETER_DEPTHS_M, linear_field, make_site, store

DAYS = 5  # on either side of a date at which the trend of the opening starts a new period
CHANGE_NS = JUNE - JUNE % BLOCK_NS
CHANNELS = {name: {"kind": "temperature", "unit": "degC"} for name in THERMOMETER_DEPTHS_M}
CHANNELS |= {
    name: {"kind": "displacement", "unit": "mm", "gate": 0.001} for name in ("shut", "rises", "earlier", "loose")
}
SECTION = {"outline_m": OUTLINE_M, "thermometers_m": {name: [0, at_m] for name, at_m in THERMOMETER_DEPTHS_M.items()}}


@pytest.fixture(scope="module")
def opening_of(tmp_path_factory):
    """Simulates a lorry every two minutes, which moves a shut joint by 0.005 to 0.01 mm, at gradients of 0 to 8 K.

    `rises` moves 80 % more at 8 K than up to 4 K. `earlier` opens wide at 5 K, and from `CHANGE_NS` on at 2 K.
    `loose` shows only noise.
    """
    folder, rng = make_site(tmp_path_factory.mktemp("opening"), toml({"channels": CHANNELS})), np.random.default_rng(0)
    starts_ns = np.arange(CHANGE_NS - DAYS * DAY_NS, CHANGE_NS + DAYS * DAY_NS, 2 * MINUTE_NS)
    delta_t_k = np.round(np.abs(starts_ns // WINDOW_NS % 144 - 72) / 4.5) / 2  # a daily rise and fall
    lorry_mm = rng.uniform(0.005, 0.01, len(starts_ns))
    movements_mm = {
        "shut": lorry_mm,
        "rises": lorry_mm * (1 + 0.2 * np.maximum(delta_t_k - 4, 0)),
        "earlier": lorry_mm * (1 + np.maximum(delta_t_k - np.where(starts_ns < CHANGE_NS, 5, 2), 0)),
    }
    passage = np.array([0, 0, 0, 0, 0.5, 1, 0.5, 0, 0])
    readings = {name: np.outer(each, passage).ravel() for name, each in movements_mm.items()}
    readings["loose"] = 1 + rng.normal(0, 0.002, len(readings["shut"]))
    store(folder, starts_ns, **linear_field(delta_t_k))
    store(folder, (starts_ns[:, None] + np.arange(len(passage)) * SECOND_NS).ravel(), **readings)
    with assessor(folder) as assessed:

        def opening_of(*channels, baseline=None, **settings):
            gauges = {each: {"model": "crack_opening", "modulus_mpa": 2e5, "free_length_mm": 1000} for each in channels}
            joint = {
                "section": "Q",
                "sn_curve": "coupler",
                "gauges": gauges,
                **({"baseline": baseline} if baseline else {}),
                "opening": {"min_class_values": 50} | settings,
            }
            found = assessed({"channels": CHANNELS, "sections": {"Q": SECTION}, "joints": {"J": joint}})
            return found.joints["J"].opening, {each.rule.removeprefix("joints.J."): each for each in found.conditions}

        yield opening_of


@pytest.mark.parametrize(
    ("channel", "settings", "state", "may_be_open", "no_traffic"),
    [
        ("shut", {}, "closed", False, False),
        ("shut", {"min_class_values": 900}, "undetermined", False, False),
        ("shut", {"min_class_values": 900, "thin_classes_after_days": 7}, "closed", False, False),
        ("shut", {"closed_movement_mm": 0.009}, "undetermined", True, False),
        ("shut", {"visible_movement_mm": 0.011}, "undetermined", False, True),
        ("loose", {}, "undetermined", False, True),
        ("rises", {"min_rise": 0.3}, "opens", False, False),
        ("rises", {"min_rise": 1.0}, "undetermined", True, False),
    ],
)
def test_the_limits_between_the_states_of_a_joint(opening_of, channel, settings, state, may_be_open, no_traffic):
    opening, _ = opening_of(channel, **settings)
    assert (opening.state, opening.may_be_open, opening.no_traffic) == (state, may_be_open, no_traffic)


@pytest.mark.parametrize("top_share", [0.1, 0.5])
def test_the_plateau_is_the_mean_of_the_top_share(opening_of, top_share):
    opening, _ = opening_of("shut", top_share=top_share)
    assert opening.plateau_mm == approx(0.01 - 0.005 * top_share / 2, rel=0.02)


@pytest.mark.parametrize(("earlier_by_k", "status"), [(2.5, "warning"), (3.5, "ok")])
def test_an_opening_that_comes_3_k_earlier(opening_of, earlier_by_k, status):
    condition = opening_of("earlier", earlier_by_k=earlier_by_k)[1]["opening_earlier"]
    assert (condition.status, condition.value) == (status, approx(3, abs=0.3))


def test_an_adverse_gauge_governs_over_one_that_opens_as_calculated(opening_of):
    baseline = {"dead_knm": 4200, "decompression_knm": 5000, "temperature_knm_per_k": 200}
    opening, conditions = opening_of("rises", "earlier", baseline=baseline, min_rise=0.3)
    other = opening.other_gauges["rises"]
    assert (opening.gauge, opening.adverse, other.state, other.adverse) == ("earlier", True, "opens", False)
    assert conditions["opening"].status == "warning"


def test_a_quiet_crack_gauge_detects_what_its_limits_say(tmp_path):
    channels = {"R": {"kind": "displacement", "unit": "mm"}, "T": {"kind": "temperature", "unit": "degC"}}
    make_site(tmp_path, toml({"channels": channels}))
    rng, time_ns = np.random.default_rng(0), np.arange(JUNE, JUNE + 40 * DAY_NS, MINUTE_NS)
    celsius = 15 + 3 * np.sin(2 * np.pi * (time_ns - JUNE) / DAY_NS)
    store(tmp_path, time_ns[::10], T=celsius[::10])
    store(tmp_path, time_ns, R=0.001 * celsius + rng.normal(0, 0.001, len(time_ns)))
    with assessor(tmp_path) as assessed:

        def detectable(**limits):
            crack = assessed({"channels": channels, "cracks": {"R": {"temperatures": ["T"]} | limits}}).cracks["R"]
            return [crack.detectors[kind].detectable for kind in ("step", "drift", "range_growth")]

        step, drift, growth = detectable(min_step=0.05)
        assert (step, drift) == approx((0.05, 0.1))
        assert detectable(min_step=0.03, min_drift=0.2, min_range_growth=0.9) == approx([0.03, 0.2, 3 * growth])


def test_a_step_counts_only_in_the_direction_in_which_the_crack_opens(tmp_path):
    channels, time_ns = {"R": {"kind": "displacement", "unit": "mm"}}, np.arange(JUNE, JUNE + 12 * DAY_NS, WINDOW_NS)
    level_mm = np.random.default_rng(0).normal(0, 0.001, len(time_ns)) + 0.1 * (time_ns >= JUNE + 10 * DAY_NS)
    store(make_site(tmp_path, toml({"channels": channels})), time_ns, R=level_mm)
    with assessor(tmp_path) as assessed:
        for opens, sizes_mm in (("up", [0.1]), ("either", [0.1]), ("down", [])):
            crack = assessed({"channels": channels, "cracks": {"R": {"opens": opens}}}).cracks["R"]
            assert [each.size for each in crack.events] == approx(sizes_mm, abs=0.005)
