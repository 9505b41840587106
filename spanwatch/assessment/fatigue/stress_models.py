"""From a gauge's readings to steel stress."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Protocol

import numpy as np

from spanwatch.analysis.sensors.alignment import medians_at, middle_ns
from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.assessment.context import Context
from spanwatch.assessment.fatigue.moment_gauge import moment_models
from spanwatch.assessment.history import NEIGHBOUR_NS, History
from spanwatch.config.fatigue.gauges import CrackOpeningGauge, FatigueDetail, Gauge, MomentGauge, SteelStrainGauge
from spanwatch.config.joints.joint import Joint
from spanwatch.core.arrays import Flags


class StressModel(Protocol):
    """Turns summaries into a signal whose ranges, times `mpa_per_unit`, are stress ranges."""

    @property
    def key(self) -> str:
        """A cache key that changes whenever the model's results could, given the same data."""

    @property
    def mpa_per_unit(self) -> float: ...

    @property
    def gate(self) -> float:
        """The smallest range that counts, in the signal's unit."""

    @property
    def thermometers(self) -> tuple[str, ...]:
        """The other channels that `convert` reads."""

    def convert(self, history: History, summaries: Summaries) -> tuple[Summaries, Flags]:
        """Returns the windows that can be evaluated, with `cycles` and `residue` as the signal.

        The flags mark those whose level could not be corrected: they form cycles only with each other.
        """


@dataclass(frozen=True)
class LinearModel:
    """Stress in proportion to the reading, less what the gauge reads per unit of a thermometer."""

    mpa_per_unit: float
    gate: float
    thermometers: tuple[str, ...] = ()
    apparent_per_unit: float = 0.0

    @property
    def key(self) -> str:
        return repr(self)

    def convert(self, history: History, summaries: Summaries) -> tuple[Summaries, Flags]:
        if not self.thermometers:
            return summaries, np.zeros(len(summaries), bool)
        times_ns = middle_ns(summaries.windows)
        around = int(times_ns[0]) - NEIGHBOUR_NS, int(times_ns[-1]) + NEIGHBOUR_NS
        temperature = medians_at(history.windows(self.thermometers[0], around), times_ns)
        apparent = self.apparent_per_unit * np.nan_to_num(temperature)
        cycles = summaries.cycles - apparent[summaries.window_of("cycles"), None]
        residue = summaries.residue - apparent[summaries.window_of("residue")]
        return replace(summaries, cycles=cycles, residue=residue), np.isnan(temperature)


def stress_models(context: Context, detail: FatigueDetail, channel: str) -> list[tuple[int | None, StressModel]]:
    """Returns the gauge's models, each with the time it takes effect. A moment gauge's change with the baseline."""
    calibrations = detail.calibrations()[channel]
    models: list[tuple[int | None, StressModel]] = []
    for gauge, successor in zip_longest(calibrations, calibrations[1:]):
        if isinstance(gauge, MomentGauge):
            assert isinstance(detail, Joint)
            models += moment_models(context, detail, channel, gauge, successor.valid_from if successor else None)
        else:
            models.append((gauge.valid_from, stress_model(context, channel, gauge)))
    return models


def stress_model(context: Context, channel_id: str, gauge: Gauge) -> StressModel:
    channel = context.bridge.channels[channel_id]
    size = channel.known_unit.size
    if isinstance(gauge, CrackOpeningGauge):
        return LinearModel(gauge.modulus_mpa * size / gauge.length_mm, channel.gate)
    assert isinstance(gauge, SteelStrainGauge)
    mpa_per_unit = gauge.modulus_mpa * gauge.factor * size / 1e6
    if gauge.thermometer is None or gauge.apparent_strain_um_m_per_k is None:
        return LinearModel(mpa_per_unit, channel.gate)
    kelvin_per_unit = context.bridge.channels[gauge.thermometer].known_unit.size
    apparent = gauge.apparent_strain_um_m_per_k * kelvin_per_unit / size
    return LinearModel(mpa_per_unit, channel.gate, (gauge.thermometer,), apparent)
