"""Schedules written as in a crontab, on a zone's wall clock."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from spanwatch.core.times import to_datetime, to_ns

_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY_RANGE = re.compile(r"(?:\*|([0-7])(?:-([0-7]))?)(?:/([1-7]))?")


def check_cron(expression: str) -> str:
    try:
        ever_due = _next_on_wall(expression, datetime(2000, 1, 1, tzinfo=UTC)) is not None
    except ValueError:
        ever_due = False
    if not ever_due:
        raise ValueError(
            f'{expression!r} is not a schedule; write minute, hour, day, month and weekday, such as "0 6 1 * *" '
            "for 06:00 on the first of each month"
        )
    return expression


def next_due_ns(expression: str, after_ns: int, timezone: str) -> int:
    """Returns the next due time. A repeated clock time is due the first time, a skipped one that much later."""
    wall: datetime | None = to_datetime(after_ns).astimezone(ZoneInfo(timezone)).replace(tzinfo=UTC)
    while wall := wall and _next_on_wall(expression, wall):
        if (due_ns := to_ns(wall.replace(tzinfo=None, fold=0), timezone)) > after_ns:
            return due_ns
    raise ValueError(f"{expression!r} is never due")


def _next_on_wall(expression: str, wall: datetime) -> datetime | None:
    """Returns the next due wall-clock time. The triggers take it for UTC, so clock changes cannot confuse them."""
    times = (each.get_next_fire_time(None, wall + timedelta(microseconds=1)) for each in _triggers(expression))
    return min((time for time in times if time), default=None)


@cache
def _triggers(expression: str) -> list[Any]:
    """Builds the triggers. Unlike APScheduler, a crontab counts weekdays from Sunday, and matches day or weekday."""
    from apscheduler.triggers.cron import CronTrigger

    minute, hour, day, month, weekday = expression.lower().split()
    named = ",".join(map(_weekday_names, weekday.split(",")))
    days = [(day, named)] if day.startswith("*") or weekday.startswith("*") else [(day, "*"), ("*", named)]
    return [
        CronTrigger(minute=minute, hour=hour, day=of_month, month=month, day_of_week=of_week, timezone=UTC)
        for of_month, of_week in days
    ]


def _weekday_names(part: str) -> str:
    part = part.replace("-sun", "-7")
    for number, name in enumerate(_WEEKDAYS):
        part = part.replace(name, str(number))
    if not (found := _WEEKDAY_RANGE.fullmatch(part)):
        raise ValueError(part)
    first, last, step = found.groups()
    return ",".join(_WEEKDAYS[int(first or 0) : int(last or (first if not step else None) or 7) + 1 : int(step or 1)])
