"""Which charts each part of a bridge has, and building one."""

from collections.abc import Iterator
from functools import partial

from spanwatch.analysis.arrays import Span
from spanwatch.config.bridge import Bridge
from spanwatch.errors import InputError
from spanwatch.report.charts import channels, checks, cracks, girders, joints
from spanwatch.report.charts.chart import Chart, ChartInfo
from spanwatch.report.charts.plot import NoBasisError
from spanwatch.results.assessment import Assessment
from spanwatch.results.joints import JointResult
from spanwatch.results.opening import Opening
from spanwatch.results.recalculation import RangeChart
from spanwatch.service.assess.context import Context
from spanwatch.service.chart_data.cracks import crack_width
from spanwatch.service.chart_data.fatigue import fatigue_charts
from spanwatch.service.chart_data.readings import coverage, readings
from spanwatch.service.chart_data.request import Entry, Request
from spanwatch.service.chart_data.sections import section_charts

_PARTS = ("channels", "sections", "joints", "slabs", "girders", "cracks", "checks")


def list_charts(bridge: Bridge, assessment: Assessment, subject: str) -> list[ChartInfo]:
    """In reading order. `subject` is "bridge", or a path such as "joints.KF1". Reads no data."""
    return [info for info, _ in _entries(bridge, assessment, subject)]


def build_chart(context: Context, assessment: Assessment, subject: str, name: str, span: Span | None = None) -> Chart:
    """For a period, or for all data. The context need not be the assessment's own, but must be as of its time."""
    entries = {info.name: (info, plot) for info, plot in _entries(context.bridge, assessment, subject)}
    if name not in entries:
        raise InputError(f"{subject} has no chart {name!r}. It has: {', '.join(entries) or 'none'}.")
    if span and span[0] >= span[1]:
        raise InputError("The period of a chart must end after it starts.")
    info, plot = entries[name]
    try:
        return Chart(info, plot(Request(context, span)))
    except NoBasisError as error:
        return Chart(info, error.reason)


def _entries(bridge: Bridge, assessment: Assessment, subject: str) -> Iterator[Entry]:
    part, _, name = subject.partition(".")
    if subject == "bridge":
        yield from [(channels.COVERAGE, coverage)] if bridge.channels else ()
    elif part not in _PARTS or name not in getattr(assessment, part) or name not in getattr(bridge, part):
        raise InputError(f"Bridge {bridge.id} has no {subject!r}. Give 'bridge', or a path such as 'joints.KF1'.")
    elif part == "channels":
        yield channels.READINGS, partial(readings, assessment, name)
    elif part == "sections":
        yield from section_charts(name, bridge.sections[name], assessment.sections[name])
    elif part == "joints":
        yield from fatigue_charts(subject, bridge.joints[name], assessment.joints[name])
        yield from _joint_charts(assessment.joints[name], bridge.timezone)
    elif part == "slabs":
        yield from fatigue_charts(subject, bridge.slabs[name], assessment.slabs[name])
    elif part == "girders":
        yield girders.RESIDUAL_AREA, lambda _: girders.residual_area_plot(assessment.girders[name])
        yield girders.GAMMA_Q, lambda _: girders.gamma_q_plot(assessment.girders[name])
    elif part == "cracks":
        yield cracks.WIDTH, partial(crack_width, name, assessment.cracks[name])
    elif assessment.checks[name].loss_curve:
        yield checks.PRESTRESS_LOSS, lambda _: checks.prestress_loss_plot(assessment.checks[name])


def _joint_charts(joint: JointResult, timezone: str) -> Iterator[Entry]:
    for name, opening in (("opening", joint.opening), ("top_opening", joint.top_opening)):
        if opening and opening.gauge is not None:
            yield from _opening_charts(name, opening, timezone)
    by_check: dict[str, dict[str, list[RangeChart]]] = {}
    for chart in joint.range_charts:
        by_check.setdefault(chart.check, {}).setdefault(chart.layer, []).append(chart)
    for by_layer in by_check.values():
        for number, levels in enumerate(by_layer.values(), 1):
            yield _base_moment_chart(levels, number)


def _opening_charts(name: str, opening: Opening, timezone: str) -> Iterator[Entry]:
    yield joints.opening_info(name, opening.face), lambda _: joints.opening_plot(opening, timezone)
    yield joints.opening_trend_info(name, opening.face), lambda _: joints.opening_trend_plot(opening, timezone)


def _base_moment_chart(levels: list[RangeChart], number: int) -> Entry:
    return joints.base_moment_info(levels[0], number), lambda _: joints.base_moment_plot(levels)
