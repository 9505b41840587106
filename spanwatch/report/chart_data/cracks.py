"""The data of a watched crack's chart."""

import numpy as np

from spanwatch.assessment.context import Context
from spanwatch.assessment.cracks.records import compensated_width
from spanwatch.core.arrays import Records, Span
from spanwatch.report.chart_data.request import Request
from spanwatch.report.charts.cracks import width_plot
from spanwatch.report.charts.plot import Plot
from spanwatch.results.cracks import CrackResult

_HOUR = np.dtype([("time_ns", "i8"), ("measured", "f8"), ("compensated", "f8")])


def crack_width(channel: str, result: CrackResult, request: Request) -> Plot:
    time, hours = request.time([channel]), _hours(request.context, channel)
    return width_plot(result, hours["time_ns"], hours["measured"], hours["compensated"], time)


def _hours(context: Context, channel: str) -> Records:
    """Returns the hourly widths, measured and compensated. They are cached, since the fit is slow."""
    bridge, history = context.bridge, context.history
    read = {name: each for name, each in bridge.channels.items() if name == channel or each.kind == "temperature"}
    settings = read, bridge.cracks[channel], bridge.sections, bridge.breaks_ns(channel), bridge.timezone

    def compute(_: Span) -> list[Records]:
        width = compensated_width(context, channel)
        return [np.rec.fromarrays([width.time_ns, width.measured, width.compensated], _HOUR)]

    key = repr([settings, *map(history.digest, read)])
    return history.derive(f"charts/width/{channel}", key, [_HOUR], compute, span=(0, 1))[0]
