"""Ten-minute files in local time, twelve of which lie wholly in the hour that autumn repeats."""

import pytest

from spanwatch.core.arrays import ALL_TIME
from spanwatch.core.errors import InputError
from spanwatch.pipeline.delivery import ingest_file
from spanwatch.pipeline.series import read_series
from spanwatch.pipeline.site import Site
from tests.support.autumn import BERLIN_BRIDGE, FIRST_NS, ten_minute_file
from tests.support.sites import clock, make_site

BY_NAME = [0, 1, 7, 2, 8, 3, 9, 4, 10, 5, 11, 6, 12, 13]


@pytest.fixture
def site(tmp_path):
    with Site(make_site(tmp_path, BERLIN_BRIDGE)) as site:
        yield site


def ingest(site, number, **how):
    (path := site.folder / f"{number}.csv").write_text(ten_minute_file(number, **how))
    return ingest_file(site, site.bridge("b"), path)


def assert_in_place(site, numbers):
    bridge = site.bridge("b")
    stored = read_series(site.sample_readers(bridge), bridge, ["S1"], *ALL_TIME)["S1"]
    minutes = [10 * number + minute for number in sorted(set(numbers)) for minute in range(10)]
    assert stored.values.tolist() == minutes
    assert stored.time_ns.tolist() == clock(140, 60, FIRST_NS)[minutes].tolist()


@pytest.mark.parametrize("from_start", [False, True])
@pytest.mark.parametrize(
    "order",
    [range(14), BY_NAME, [*range(14), *range(14)], [0, 1, 1, 2, 2], [0, 1, 2, *range(4, 14)], [*range(8), 9, 10]],
    ids=["in order", "by name", "all again", "each again", "one lost in summer", "one lost in winter"],
)
def test_each_file_finds_its_pass(site, order, from_start):
    for number in order:
        season = "summer" if 1 <= number <= 6 else "winter" if 7 <= number <= 12 else None
        warnings = ingest(site, number, from_start=from_start).warnings
        assert [f"read as {season} time" in each for each in warnings] == [True] * bool(season)
    assert_in_place(site, order)


@pytest.mark.parametrize(("before", "number"), [([], 1), ([0], 4), ([0, 1, 2, 4], 3)])
def test_a_file_that_nothing_settles_is_refused(site, before, number):
    for each in before:
        ingest(site, each)
    with pytest.raises(InputError, match=r"occurs twice.*--timezone \+02:00"):
        ingest(site, number)
    assert_in_place(site, before)


def test_a_third_file_for_the_same_minutes_is_refused(site):
    for number in range(8):
        ingest(site, number)
    with pytest.raises(InputError, match="occurs twice"):
        ingest(site, 1, offset=0.5)
