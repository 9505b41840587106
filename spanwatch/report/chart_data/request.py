"""What a chart is asked for."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from spanwatch.analysis.sensors.summaries import window_start
from spanwatch.assessment.context import Context
from spanwatch.core.arrays import ALL_TIME, SECOND_NS, Span
from spanwatch.report.charts.chart import ChartInfo
from spanwatch.report.charts.plot import NO_READINGS, NoBasisError, Plot, TimeAxis


@dataclass(frozen=True)
class Request:
    context: Context
    span: Span | None

    def time(self, channels: Collection[str]) -> TimeAxis:
        """Returns the time axis, up to the time of the assessment. An open start is the channels' first data."""
        start_ns, end_ns = self.span or ALL_TIME
        known = self.context.history.span(channels)
        if known and start_ns <= ALL_TIME[0]:
            start_ns = known[0]
        end_ns = min(end_ns, self.context.as_of_ns + 1)
        if known is None or start_ns >= end_ns:
            raise NoBasisError(NO_READINGS)
        return TimeAxis((min(start_ns, end_ns - SECOND_NS // 100), end_ns), self.context.bridge.timezone)


Entry = tuple[ChartInfo, Callable[[Request], Plot]]


def windows_of(time: TimeAxis) -> Span:
    """The span in which the windows start that the period touches."""
    return window_start(time.span[0]), time.span[1]
