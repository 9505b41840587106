import time
from types import SimpleNamespace

import numpy as np
import pytest
from starlette.datastructures import QueryParams

from spanwatch.core.arrays import HOUR_NS
from spanwatch.core.times import iso, parse_time
from spanwatch.service.web.dashboard.period import Period
from spanwatch.service.web.dashboard.session import PageError
from tests.support.alerts import RANGE_RULE, STURDY_BRIDGE, passage
from tests.support.service import QUICK, service_thread
from tests.support.sites import clock, make_site, store

JUNE = SimpleNamespace(as_of=parse_time("2025-07-01"), channels={"S": SimpleNamespace(first=parse_time("2025-06-01"))})


def period(query):
    return Period.asked_for(QueryParams(query), JUNE, "Europe/Berlin")


@pytest.mark.parametrize(
    ("query", "start", "end"),
    [
        ("last=7d", "2025-06-24T00:00:00Z", "2025-07-01T00:00:00Z"),
        ("from=2025-06-10T12:00&to=2025-06-11", "2025-06-10T10:00:00Z", "2025-06-10T22:00:00Z"),
        ("from=2025-06-10T12:00:00.25Z", "2025-06-10T12:00:00.25Z", "2025-07-01T00:00:00Z"),
        ("from=&to=2025-06-02T00:00Z", "2025-06-01T00:00:00Z", "2025-06-02T00:00:00Z"),
    ],
)
def test_a_period_is_read_in_the_bridges_zone(query, start, end):
    assert [*map(iso, period(query).span)] == [start, end]


@pytest.mark.parametrize("query", ["last=ever", "from=yesterday", "from=2025-06-11&to=2025-06-10", "to=9999-01-01"])
def test_what_is_no_period_is_refused(query):
    with pytest.raises(PageError, match="not a period"):
        period(query)


def test_the_buttons_move_within_the_data():
    def moves(query):
        return {sign: (each["from"], each["to"]) for sign, _, each in period(query).moves()}

    assert moves("from=2025-06-02T00:00Z&to=2025-06-06T00:00Z") == {
        "‹": ("2025-06-01T00:00:00Z", "2025-06-05T00:00:00Z"),
        "−": ("2025-06-01T00:00:00Z", "2025-06-17T00:00:00Z"),
        "+": ("2025-06-03T12:00:00Z", "2025-06-04T12:00:00Z"),
        "›": ("2025-06-04T00:00:00Z", "2025-06-08T00:00:00Z"),
    }
    assert moves("last=30d")["−"] == (None, None)
    assert period("").wall_clock() == ["2025-06-01T02:00:00", "2025-07-01T02:00:00"]


def test_an_alert_leads_to_the_raw_samples_of_its_peak(tmp_path, visit):
    make_site(tmp_path, STURDY_BRIDGE + RANGE_RULE, settings=QUICK)
    hour_ns, heavy = time.time_ns() // HOUR_NS * HOUR_NS, passage(90)
    store(tmp_path, clock(240, 0.5, hour_ns - 5 * HOUR_NS), S1=heavy)
    store(tmp_path, clock(240, 0.5, hour_ns - HOUR_NS // 2), S1=passage(20))
    with service_thread(tmp_path) as running:
        running.assessment(until=lambda found: found["status"] == "alarm")
        visitor = visit(running)
        for address in ("/bridges/b", "/bridges/b/joints/J", "/alerts"):
            # The last on the page of alerts is that of the history.
            links = [each["href"] for each in visitor.open(address).all("a") if each["text"] == "Readings of S1"]
            page = visitor.open(links[-1])
            chart = visitor.http.get(page.all("figure", id="chart-readings")[0]["data-source"]).json()
            drawn = max(chart["spec"]["datasets"].values(), key=len)
            np.testing.assert_allclose([row["y"] for row in drawn if row["y"] is not None], heavy, atol=1e-3)
