"""A section's uniform temperature and linear gradient, window by window."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.section import section_properties
from spanwatch.analysis.sensors.alignment import common_times_ns, medians_at
from spanwatch.analysis.sensors.summaries import window_start
from spanwatch.analysis.temperature.field import at_odds, gradients
from spanwatch.assessment.history import NEIGHBOUR_NS, History
from spanwatch.config.bridge import Bridge
from spanwatch.config.temperature import Section
from spanwatch.core.arrays import WINDOW_NS, Floats, Ints, Records, Span

GRADIENT = np.dtype([("start_ns", "i8"), ("uniform_c", "f8"), ("delta_t_k", "f8")])
_AT_ODDS = np.dtype([("start_ns", "i8"), ("thermometer", "i8"), ("samples", "i8")])


@dataclass(frozen=True)
class SectionGradients:
    rows: Records  # a `GRADIENT` for each window that has one
    at_odds: dict[str, Records]  # by channel: `start_ns` and `samples` of the windows in which it was left out

    def delta_t_at(self, times_ns: Ints) -> Floats:
        """Returns the gradient of the window in which each time falls; NaN where there is none."""
        if not len(self.rows):
            return np.full(len(times_ns), np.nan)
        starts_ns = times_ns - times_ns % WINDOW_NS
        found = self.rows[np.minimum(np.searchsorted(self.rows["start_ns"], starts_ns), len(self.rows) - 1)]
        return np.where(found["start_ns"] == starts_ns, found["delta_t_k"], np.nan)


NO_GRADIENTS = SectionGradients(np.empty(0, GRADIENT), {})


def section_gradients(history: History, bridge: Bridge, section_id: str) -> SectionGradients:
    section = bridge.sections[section_id]
    channels = list(section.thermometers_m)
    rows, odd = history.derive(
        f"gradients/{section_id}",
        f"{section.fingerprint()} {[bridge.channels[channel].known_unit for channel in channels]}",
        (GRADIENT, _AT_ODDS),
        lambda span: _gradients_in(history, bridge, section, span),
        neighbours=channels,
    )
    return SectionGradients(rows, {channel: odd[odd["thermometer"] == at] for at, channel in enumerate(channels)})


def readings_by_window(history: History, bridge: Bridge, section: Section, span: Span) -> tuple[Ints, Floats]:
    """Returns each window's start, and a column in degC per thermometer, read at one common time per window."""
    channels = section.thermometers_m
    starts_ns = np.arange(window_start(span[0]), span[1], WINDOW_NS)
    windows = [history.windows(channel, (span[0] - NEIGHBOUR_NS, span[1] + NEIGHBOUR_NS)) for channel in channels]
    times_ns = common_times_ns(windows, starts_ns)
    units = [bridge.channels[channel].known_unit for channel in channels]
    readings_c = [medians_at(each, times_ns) * unit.size + unit.zero for each, unit in zip(windows, units, strict=True)]
    return starts_ns, np.column_stack(readings_c)


def _gradients_in(history: History, bridge: Bridge, section: Section, span: Span) -> tuple[Records, Records]:
    channels, positions_m = list(section.thermometers_m), np.array(list(section.thermometers_m.values()))
    starts_ns, readings_c = readings_by_window(history, bridge, section, span)
    left_out = at_odds(section_properties(section.rings()), positions_m, readings_c, section.max_disagreement_k)
    found = gradients(section.rings(), positions_m, np.where(left_out, np.nan, readings_c))
    rows = np.rec.fromarrays([starts_ns, found.uniform_c, found.delta_t_k], GRADIENT)

    odd = []
    for at in np.flatnonzero(left_out.any(axis=0)):
        windows = history.windows(channels[at], span)
        windows = windows[left_out[(windows["start_ns"] - starts_ns[0]) // WINDOW_NS, at]]
        odd += [(start_ns, at, samples) for start_ns, samples in windows[["start_ns", "samples"]].tolist()]
    return rows[np.isfinite(found.delta_t_k)], np.array(odd, _AT_ODDS)
