"""A logger in Berlin that writes a file every ten minutes, from 01:50 in the night when the clocks go back."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from tests.support.sites import STRAIN_BRIDGE

BERLIN_BRIDGE = 'timezone = "Europe/Berlin"\n' + STRAIN_BRIDGE
FIRST = datetime(2025, 10, 25, 23, 50, tzinfo=UTC)
FIRST_NS = int(FIRST.timestamp()) * 10**9


def ten_minute_file(number, *, from_start=False, offset=0):
    """A row a minute, whose reading is the minutes since the first file began."""
    minutes = range(10 * number, 10 * number + 10)
    walls = [f"{(FIRST + timedelta(minutes=each)).astimezone(ZoneInfo('Europe/Berlin')):%F %T}" for each in minutes]
    header, times = (f"Start: {walls[0]}\nTime [s],S1\n", range(0, 600, 60)) if from_start else ("time,S1\n", walls)
    return header + "".join(f"{time},{minute + offset}\n" for time, minute in zip(times, minutes, strict=True))
