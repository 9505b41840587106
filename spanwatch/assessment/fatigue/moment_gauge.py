"""Tendon stress from a gauge on uncracked concrete, by the baseline's curve. Spanwatch's own method; indicative."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spanwatch.analysis.joints.curve import Layer, StressCurve, layer_name
from spanwatch.analysis.sensors.summaries import Summaries
from spanwatch.assessment.context import Context
from spanwatch.assessment.gradients import SectionGradients
from spanwatch.assessment.history import History
from spanwatch.config.fatigue.gauges import MomentGauge
from spanwatch.config.joints.assumptions import assumptions
from spanwatch.config.joints.baseline import Baseline
from spanwatch.config.joints.joint import Joint
from spanwatch.core.arrays import ALL_TIME, Flags, Floats, Records
from spanwatch.core.text import MethodError


@dataclass(frozen=True)
class MomentModel:
    """Converts a moment gauge's readings to tendon stress in MPa. Without a curve, no window can be evaluated."""

    key: str
    gate: float
    thermometers: tuple[str, ...]
    gradients: SectionGradients
    curve: StressCurve | None
    base_knm: float  # at zero gradient
    knm_per_k: float
    knm_per_unit: float
    mpa_per_unit: float = 1.0

    def _bases_knm(self, windows: Records) -> Floats:
        return self.base_knm + self.knm_per_k * self.gradients.delta_t_at(windows["start_ns"])

    def leaves_curve(self, windows: Records) -> Flags:
        """Flags the windows that hold a moment beyond the curve."""
        bases = self._bases_knm(windows)
        low, high = (bases + self.knm_per_unit * (windows[end] - windows["median"]) for end in ("min", "max"))
        covered = self.curve.covers(low) & self.curve.covers(high) if self.curve else False
        return np.asarray(np.isfinite(low) & np.logical_not(covered))

    def convert(self, history: History, summaries: Summaries) -> tuple[Summaries, Flags]:
        """Converts cycles and residue to MPa. Peaks beyond the curve are clipped, and `leaves_curve` flags them."""
        if self.curve is None:
            return Summaries(), np.zeros(0, bool)
        summaries = summaries.select(self.curve.covers(self._bases_knm(summaries.windows)))
        offsets = self._bases_knm(summaries.windows) - self.knm_per_unit * summaries.windows["median"]
        cycles_knm = self.knm_per_unit * summaries.cycles + offsets[summaries.window_of("cycles"), None]
        residue_knm = self.knm_per_unit * summaries.residue + offsets[summaries.window_of("residue")]
        cycles, residue = (
            np.interp(m, self.curve.moment_knm, self.curve.stress_mpa) for m in (cycles_knm, residue_knm)
        )
        return replace(summaries, cycles=np.sort(cycles, axis=1), residue=residue), np.zeros(len(summaries), bool)


def moment_models(
    context: Context, joint: Joint, channel: str, gauge: MomentGauge, until_ns: int | None
) -> Iterator[tuple[int, MomentModel]]:
    """Yields a model for each baseline in force during this calibration, with the time it takes effect."""
    assert joint.section is not None
    valid_from = [gauge.valid_from, *(each.valid_from for each in joint.baseline)]
    starts_ns = [ALL_TIME[0] if each is None else each for each in valid_from]
    for baseline, start_ns, end_ns in zip(joint.baseline, starts_ns[1:], [*starts_ns[2:], ALL_TIME[1]], strict=True):
        start_ns = max(start_ns, starts_ns[0])
        if start_ns < min(end_ns, until_ns or ALL_TIME[1]):
            yield start_ns, _model(context, channel, gauge, baseline, joint.section)


def _model(context: Context, channel: str, gauge: MomentGauge, baseline: Baseline, section_id: str) -> MomentModel:
    section = context.bridge.sections[section_id]
    model = assumptions(baseline, section).model
    layers = model.coupled_layers()
    face = gauge.face or layers[0].face
    unknown = Layer(layer_name(face, coupled=True), face, True, model.prestress)
    layer = next((layer for layer in layers if layer.face == face), unknown)
    if gauge.opening_delta_t_k is not None:
        model = replace(model, opening_k={layer.face: gauge.opening_delta_t_k})
    try:
        curve, base_knm = layer.known_curve(), model.base_moment(layer, 0.0, "").result.value
        flattest = float(np.abs(np.diff(curve.stress_mpa) / np.diff(curve.moment_knm)).min())
    except MethodError:
        curve, base_knm, flattest = None, 0.0, 0.0
    gate_mpa = context.bridge.channels[channel].gate * abs(gauge.scale) * flattest
    key = f"{gauge.fingerprint()} {baseline.fingerprint()} {section.fingerprint()} {gate_mpa}"
    thermometers, gradients = tuple(section.thermometers_m), context.gradients(section_id)
    return MomentModel(
        key, gate_mpa, thermometers, gradients, curve, base_knm, model.temperature_knm_per_k, gauge.scale
    )
