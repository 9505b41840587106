import pytest

from spanwatch.config.cron import check_cron, next_due_ns
from spanwatch.core.times import iso, parse_time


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
