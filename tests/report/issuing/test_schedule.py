from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select

from spanwatch.core.arrays import DAY_NS, HOUR_NS, MINUTE_NS
from spanwatch.core.errors import InputError
from spanwatch.core.times import parse_time
from spanwatch.pipeline.site import Site
from spanwatch.report.issuing import archive, schedule
from spanwatch.report.issuing.periodic import write_due_reports
from spanwatch.store.outbox import outbox
from tests.support.reports import kept, without_typesetting
from tests.support.sites import START_NS, STRAIN_BRIDGE, assessed, clock, make_site, store

MAIL = """
reports.send_to = ["owner", "elsewhere"]
notify = [
  { name = "owner", apprise = "mailto://127.0.0.1?to=owner@example.org", language = "de" },
  { name = "elsewhere", apprise = "mailto://127.0.0.1?to=other@example.org", bridges = ["c"] },
]
"""


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    without_typesetting(monkeypatch)


def run_at(folder, *times):
    """Each time with a site of its own, as after a restart. Returns what the reports speak for."""
    for time in times:
        with Site(folder) as site:
            write_due_reports(site, "b", parse_time(time))
    return [each["as_of"] for each in kept(folder)]


def site_with(folder, cron, more=""):
    settings = f'schedule.report_cron = "{cron}"{more}'
    return make_site(folder, 'timezone = "Europe/Berlin"' + STRAIN_BRIDGE, settings=settings)


def queued(folder):
    with Site(folder) as site, site.database.reading() as connection:
        return connection.execute(select(outbox.c.target, outbox.c.letter).order_by(outbox.c.id)).all()


def revisions(folder):
    return [
        (each["as_of"][8:10], each["report"]["revision"]) for each in kept(folder) if each["report"]["language"] == "en"
    ]


def test_each_period_of_a_downtime_gets_its_report_as_of_its_end(tmp_path):
    site_with(tmp_path, "0 6 1 * *")
    store(tmp_path, clock(3, 1), S1=[1, 2, 3])
    assert run_at(tmp_path, "2025-04-15", "2025-05-01T03:59") == []
    assert run_at(tmp_path, "2025-07-20", "2025-07-21") == [f"2025-0{month}-01T04:00:00Z" for month in (5, 6, 7)]
    reports = kept(tmp_path)
    assert [each["channels"]["S1"]["samples"] for each in reports] == [0, 0, 3]
    assert [each["report"]["start"] for each in reports] == [None, *(each["as_of"] for each in reports[:2])]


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
        patch.setattr(schedule, "mark_reported", lambda *_: 1 / 0)
        run_at(tmp_path, "2025-06-01T11:01")
    (report,) = (tmp_path / "reports").rglob("*.json")
    written = report.stat().st_ino
    found = run_at(tmp_path, "2025-06-01T11:02", "2025-06-01T09:00", "2025-06-01T11:30", "2025-06-01T12:00")
    assert (found, report.stat().st_ino) == (["2025-06-01T11:00:00Z", "2025-06-01T12:00:00Z"], written)


def test_a_clock_that_was_years_ahead_does_not_stop_reports(tmp_path):
    assert run_at(site_with(tmp_path, "0 6 1 * *"), "2035-01-10", "2025-06-10", "2025-07-02") == [
        "2025-07-01T04:00:00Z"
    ]


@pytest.mark.parametrize("crash", ["between files", "between languages", "before the bookmark"])
def test_a_crash_midway_gives_one_report_and_one_mail(tmp_path, monkeypatch, crash):
    run_at(site_with(tmp_path, "0 2 * * *", MAIL), "2025-06-02T12:00")
    durably, fatal = archive.durably, {"between files": "_en.json", "between languages": "_de.pdf"}.get(crash, "none")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(archive, "durably", lambda path: 1 / 0 if path.name.endswith(fatal) else durably(path))
        patch.setattr(schedule, "mark_reported", lambda *_: 1 / 0)
        run_at(tmp_path, "2025-06-03T00:01")
    assert queued(tmp_path) == []
    run_at(tmp_path, "2025-06-03T00:02", "2025-06-03T00:03")
    names = sorted(path.name for path in (tmp_path / "reports").iterdir())
    assert names == [
        f"b_2025-06-03T0000Z_r1_{each}.{kind}" for each in ("de", "en") for kind in ("json", "pdf", "xlsx")
    ]
    ((target, letter),) = queued(tmp_path)
    assert (target, letter["title"][:18]) == ("owner", "Bewertungsbericht:")
    assert sorted(each.rpartition("/")[2] for each in letter["files"]) == names[:3]


def test_late_data_revises_its_own_period_and_the_newest_once_it_has_come_to_rest(tmp_path, monkeypatch):
    store(site_with(tmp_path, "0 2 * * *", MAIL), clock(3, 1, START_NS + HOUR_NS), S1=[1, 2, 3])
    run_at(tmp_path, "2025-06-02T12:00", "2025-06-05T00:01", "2025-06-05T00:02", "2025-06-05T02:00")
    first = [("03", 1), ("04", 1), ("05", 1)]
    assert (revisions(tmp_path), len(queued(tmp_path))) == (first, 3)

    for hour, time in ((5, "03:00"), (6, "03:50")):
        store(tmp_path, clock(3, 1, START_NS + hour * HOUR_NS), S1=[4, 5, 6])
        run_at(tmp_path, f"2025-06-05T{time}")
    run_at(tmp_path, "2025-06-05T04:40")
    assert revisions(tmp_path) == first

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("spanwatch.report.issuing.periodic.enqueue", lambda *_: 1 / 0)
        run_at(tmp_path, "2025-06-05T04:51")
    run_at(tmp_path, "2025-06-05T04:52", "2025-06-05T09:00")
    assert revisions(tmp_path) == sorted([*first, ("03", 2), ("05", 2)])
    assert [letter["title"][-9:] for _, letter in queued(tmp_path)[3:]] == ["Fassung 2"] * 2


def test_neither_new_data_nor_an_edit_revises_a_report(tmp_path):
    store(site_with(tmp_path, "0 2 * * *"), clock(30, 1, START_NS + HOUR_NS), S1=[0, 10, 4] * 10)
    run_at(tmp_path, "2025-06-02T12:00", "2025-06-03T00:01")
    make_site(tmp_path, STRAIN_BRIDGE.replace("gate = 5.0", "gate = 20.0").replace("0.03", "0.5"))
    store(tmp_path, clock(3, 1, START_NS + DAY_NS + MINUTE_NS), S1=[1, 2, 3])
    run_at(tmp_path, "2025-06-03T00:10", "2025-06-03T01:30")
    assert revisions(tmp_path) == [("03", 1)]


def test_a_report_waits_for_a_logger_that_is_behind_but_not_for_ever(tmp_path):
    end_ns = parse_time("2025-07-01T04:00")
    store(site_with(tmp_path, "0 6 1 * *"), clock(3, 1, end_ns - HOUR_NS), S1=[1, 2, 3])

    def waits(minutes):
        now_ns = end_ns + minutes * MINUTE_NS
        with Site(tmp_path) as site:
            period, latest = schedule.Period(None, end_ns), assessed(tmp_path, now_ns)
            return schedule.awaits_data(site, site.bridge("b"), period, latest, now_ns)

    assert (waits(30), waits(90)) == (True, False)
    store(tmp_path, clock(3, 1, end_ns + MINUTE_NS), S1=[4, 5, 6])
    assert not waits(30)


@pytest.mark.parametrize(("name", "message"), [("ownr", "did you mean 'owner'"), ("hook", "takes no files")])
def test_recipients_are_checked_with_the_settings(tmp_path, name, message):
    settings = MAIL.replace('"elsewhere"]', f'"{name}"]').replace(
        "[\n", '[{ name = "hook", webhook = "http://127.0.0.1/" },'
    )
    with pytest.raises(InputError, match=rf"reports\.send_to\[2\]: .*{message}"):
        Site(make_site(tmp_path, settings=settings))
