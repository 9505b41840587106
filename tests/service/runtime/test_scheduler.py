import time

import numpy as np
import pytest

from spanwatch.assessment.assessor import build_assessment
from spanwatch.assessment.context import open_context
from spanwatch.core.arrays import SECOND_NS
from spanwatch.pipeline.reduce.reducer import reduce_bridge
from spanwatch.pipeline.site import Site
from spanwatch.service.runtime.peaks import PeakWatch, extremes_of, harmless_bands
from spanwatch.service.runtime.scheduler import Priority, Scheduler
from spanwatch.service.sources.runner import pause_s
from spanwatch.store.batches import Batch
from tests.support.sites import STRAIN_BRIDGE, clock, make_site, store


class Clock:
    now_s = 0.0

    def __call__(self):
        return self.now_s


def stream(scheduler, now, costs_s, seconds):
    """All bridges get data all the time, and one worker serves them. Returns the runs that each had."""
    runs, end_s = dict.fromkeys(costs_s, 0), now.now_s + seconds
    while now.now_s < end_s:
        scheduler.request(costs_s, Priority.NEW_DATA)
        bridge = scheduler.take(wait=False)
        now.now_s += costs_s.get(bridge, 0.25)
        if bridge:
            runs[bridge] += 1
            scheduler.done(bridge)
    return runs


def test_a_hundred_streaming_bridges_take_a_bounded_share_and_none_starves():
    now = Clock()
    scheduler, costs_s = Scheduler(now), {f"b{number}": 0.2 + 0.2 * (number % 2) for number in range(100)}
    stream(scheduler, now, costs_s, 120)
    runs = stream(scheduler, now, costs_s, 300)
    assert 0.3 < sum(runs[name] * cost_s for name, cost_s in costs_s.items()) / 300 < 0.45
    assert min(runs.values()) >= 2


def test_a_failed_run_is_tried_again_ever_less_often_until_one_succeeds():
    now, starts_s = Clock(), []
    scheduler = Scheduler(now)
    for second in range(2000):
        now.now_s = second
        if second in (0, 1500):
            scheduler.request(["b"], Priority.URGENT)
        if scheduler.take(wait=False):
            starts_s.append(second)
            scheduler.done("b", has_failed=second < 1000 or second == 1500)
    assert starts_s == [0, 1, 3, 7, 15, 31, 63, 127, 255, 511, 811, 1111, 1500, 1501]


@pytest.mark.parametrize(("is_pressed", "share"), [(False, 0.7), (True, 0.14)])
def test_scheduled_runs_of_streaming_bridges_are_spread_out_and_yield_to_pushes(is_pressed, share):
    now = Clock()
    scheduler, names, busy_s = Scheduler(now), [f"b{number}" for number in range(5)], 0
    stream(scheduler, now, dict.fromkeys(names, 1.0), 60)
    start_s = now.now_s
    while now.now_s < start_s + 200:
        for priority in Priority.NEW_DATA, Priority.SCHEDULED:
            scheduler.request(names, priority)
        if is_pressed:
            scheduler.yield_to_pushes()
        bridge = scheduler.take(wait=False)
        now.now_s, busy_s = now.now_s + (1.0 if bridge else 0.05), busy_s + bool(bridge)
        if bridge:
            scheduler.done(bridge)
    assert busy_s / 200 == pytest.approx(share, abs=0.02)
    scheduler.request(names[:1], Priority.URGENT)
    now.now_s += 1
    assert scheduler.take(wait=False) == names[0]


def test_a_lone_bridge_is_assessed_about_every_second_even_after_a_backfill():
    now = Clock()
    scheduler = Scheduler(now)
    stream(scheduler, now, {"b": 0.1}, 5)
    assert stream(scheduler, now, {"b": 500}, 2) == {"b": 1}
    assert 50 <= stream(scheduler, now, {"b": 0.1}, 60)["b"] <= 60


def test_urgent_work_goes_first_and_finds_a_worker_free():
    scheduler = Scheduler(Clock())
    scheduler.request("abcd", Priority.SCHEDULED)
    assert [scheduler.take(wait=False) for _ in range(3)] == ["a", "b", None]
    scheduler.request("ad", Priority.URGENT)
    assert [scheduler.take(wait=False) for _ in range(2)] == ["d", None]
    scheduler.done("a")
    assert [scheduler.take(wait=False) for _ in range(2)] == ["a", "c"]


def test_pauses_after_failures_double_up_to_a_minute():
    for failures, longest_s in [(1, 0.5), (2, 1), (5, 8), (9, 60), (10**6, 60)]:
        assert 0.75 * longest_s <= pause_s(failures) <= longest_s


RANGE_RULE = '[[alerts]]\nid = "r"\nwatch = \'joints["J"].peak_range_mpa\'\nwarning = 15\nalarm = 40\n'
LEVEL_RULE = '[[alerts]]\nid = "m"\nwatch = "channels.S1.min"\nalarm = -30\ndirection = "below"\n'


@pytest.mark.parametrize(
    ("rule", "deliveries", "is_urgent"),
    [
        (RANGE_RULE, [[0, 100]], False),
        (RANGE_RULE, [[150], [-20]], False),
        (RANGE_RULE, [[201]], True),
        (RANGE_RULE, [[-101]], True),
        (RANGE_RULE, [[160], [-50]], True),
        (RANGE_RULE, [[np.nan, 1e9, 20]], False),
        (RANGE_RULE.replace("peak_", "largest_"), [[0, 100]], False),
        (RANGE_RULE.replace("peak_", "largest_"), [[201]], True),
        (LEVEL_RULE, [[-29, 110]], False),
        (LEVEL_RULE, [[-31]], True),
    ],
)
def test_only_samples_that_could_pass_the_next_limit_are_urgent(tmp_path, rule, deliveries, is_urgent):
    """So far the range is 100 um/m, or 20 MPa."""
    make_site(tmp_path, STRAIN_BRIDGE + rule)
    time_ns = clock(201, 0.1, time.time_ns() - 60 * SECOND_NS)
    store(tmp_path, time_ns, S1=100 - np.abs(np.arange(-100, 101)))
    watch = PeakWatch()
    with Site(tmp_path) as site:
        reduce_bridge(site, bridge := site.bridge("b"))
        with open_context(site, bridge) as context:
            assessment = build_assessment(context)
            own_rules_only = assessment.model_copy(update={"conditions": []})
            bands = harmless_bands(context, own_rules_only)
    assert not watch.arm(bands)
    batches = [Batch(time_ns[: len(values)], {"S1": np.array(values) / 1000}, {"S1": "mm/m"}) for values in deliveries]
    assert [watch.look(extremes_of(bridge, batch)) for batch in batches][-1] == is_urgent
    assert watch.arm(bands) == is_urgent  # had they come during the assessment
