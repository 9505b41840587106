import json
from datetime import UTC, datetime, timedelta

import pytest

from spanwatch.config.cron import check_cron, next_due_ns
from spanwatch.service.runtime import periodic_reports
from spanwatch.service.runtime.periodic_reports import write_due_reports
from spanwatch.service.site import Site
from spanwatch.times import iso, parse_time
from tests.support.sites import STRAIN_BRIDGE, clock, make_site, store


def run_at(folder, *times):
    """Each time with a site of its own, as after a restart. Returns what the reports speak for."""
    for time in times:
        with Site(folder) as site:
            write_due_reports(site, site.bridge("b"), parse_time(time))
    return [json.loads(path.read_text())["as_of"] for path in sorted((folder / "reports").rglob("*.json"))]


def site_with(folder, cron):
    return make_site(folder, 'timezone = "Europe/Berlin"' + STRAIN_BRIDGE, settings=f'schedule.report_cron = "{cron}"')


def test_each_period_of_a_downtime_gets_its_report_as_of_its_end(tmp_path):
    site_with(tmp_path, "0 6 1 * *")
    store(tmp_path, clock(3, 1), S1=[1, 2, 3])
    assert run_at(tmp_path, "2025-04-15", "2025-05-01T03:59") == []
    assert run_at(tmp_path, "2025-07-20", "2025-07-21") == [f"2025-0{month}-01T04:00:00Z" for month in (5, 6, 7)]
    reports = [json.loads(path.read_text()) for path in sorted((tmp_path / "reports").rglob("*.json"))]
    assert [each["channels"]["S1"]["samples"] for each in reports] == [0, 0, 3]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2025-03-29", ["2025-03-29T01:30:00Z", "2025-03-30T01:30:00Z", "2025-03-31T00:30:00Z"]),
        ("2025-10-25", ["2025-10-25T00:30:00Z", "2025-10-26T00:30:00Z", "2025-10-27T01:30:00Z"]),
    ],
)
def test_a_time_that_is_skipped_or_passed_twice_gives_one_report(tmp_path, start, expected):
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    looks = [first + timedelta(days=day, minutes=minutes) for day in range(3) for minutes in range(0, 150, 20)]
    assert run_at(site_with(tmp_path, "30 2 * * *"), *map(datetime.isoformat, looks)) == expected


def test_a_clock_set_back_or_a_crash_gives_no_second_report(tmp_path, monkeypatch):
    run_at(site_with(tmp_path, "0 * * * *"), "2025-06-01T10:30")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(periodic_reports, "set_bookmark", lambda *_: 1 / 0)
        run_at(tmp_path, "2025-06-01T11:01")
    (report,) = (tmp_path / "reports").rglob("*.json")
    written = report.stat().st_ino
    found = run_at(tmp_path, "2025-06-01T11:02", "2025-06-01T09:00", "2025-06-01T11:30", "2025-06-01T12:00")
    assert (found, report.stat().st_ino) == (["2025-06-01T11:00:00Z", "2025-06-01T12:00:00Z"], written)


def test_a_clock_that_was_years_ahead_does_not_stop_reports(tmp_path):
    assert run_at(site_with(tmp_path, "0 6 1 * *"), "2035-01-10", "2025-06-10", "2025-07-02") == [
        "2025-07-01T04:00:00Z"
    ]


@pytest.mark.parametrize(
    ("cron", "days"),
    [
        ("0 6 * * 0", [8, 15, 22]),
        ("0 6 * * 7", [8, 15, 22]),
        ("0 6 * * 1", [9, 16, 23]),
        ("0 6 * * FRI-SUN", [6, 7, 8]),
        ("0 6 * * 0-1,3", [4, 8, 9]),
        ("0 6 10 * mon", [9, 10, 16]),
        ("0 6 */10 * *", [11, 21, 1]),
    ],
)
def test_days_are_counted_as_in_a_crontab(cron, days):
    time_ns = parse_time("2025-06-03")  # a Tuesday
    assert [int(iso(time_ns := next_due_ns(cron, time_ns, "UTC"))[8:10]) for _ in days] == days


@pytest.mark.parametrize("cron", ["", "monthly", "0 6 1 *", "61 6 1 * *", "0 6 * * 8", "0 6 * * 5-2", "0 6 30 2 *"])
def test_a_schedule_that_cannot_be_kept_is_refused(cron):
    with pytest.raises(ValueError, match="is not a schedule"):
        check_cron(cron)
