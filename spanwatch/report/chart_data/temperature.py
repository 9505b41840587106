"""The data of a section's charts."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from spanwatch.assessment.gradients import readings_by_window
from spanwatch.config.temperature import Section
from spanwatch.core.arrays import WINDOW_NS, Records
from spanwatch.report.chart_data.request import Entry, Request, windows_of
from spanwatch.report.charts import temperature
from spanwatch.report.charts.plot import NoBasisError, Plot
from spanwatch.report.formatting import Moment
from spanwatch.results.temperature import SectionResult


def section_charts(name: str, section: Section, result: SectionResult) -> Iterator[Entry]:
    if not section.thermometers_m:
        return
    yield temperature.FIELD, partial(_field, name, section)
    yield temperature.GRADIENT, partial(_gradient, name, section, result)
    yield temperature.GRADIENT_DISTRIBUTION, lambda _: temperature.gradient_distribution_plot(result.site_model)


def _rows(name: str, section: Section, request: Request) -> Records:
    rows = request.context.gradients(name).rows
    return rows[slice(*np.searchsorted(rows["start_ns"], windows_of(request.time(section.thermometers_m))))]


def _gradient(name: str, section: Section, result: SectionResult, request: Request) -> Plot:
    time = request.time(section.thermometers_m)
    return temperature.gradient_plot(_rows(name, section, request), time, result.site_model.code)


def _field(name: str, section: Section, request: Request) -> Plot:
    snapshot = None
    with suppress(NoBasisError):
        if len(rows := _rows(name, section, request)):
            snapshot = _snapshot(name, section, request, rows[rows["delta_t_k"].argmax()])
    return temperature.field_plot(section.rings(), section.thermometers_m, snapshot)


def _snapshot(name: str, section: Section, request: Request, row: np.void) -> temperature.Snapshot:
    context, start_ns, channels = request.context, int(row["start_ns"]), list(section.thermometers_m)
    _, (readings_c,) = readings_by_window(context.history, context.bridge, section, (start_ns, start_ns + WINDOW_NS))
    at_odds = context.gradients(name).at_odds
    used = {
        channel: float(reading)
        for channel, reading in zip(channels, readings_c, strict=True)
        if np.isfinite(reading) and start_ns not in at_odds[channel]["start_ns"] // WINDOW_NS * WINDOW_NS
    }
    time = Moment(start_ns, context.bridge.timezone)
    return temperature.Snapshot(time, used, float(row["delta_t_k"]), float(row["uniform_c"]))
