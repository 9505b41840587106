"""The figures of each coupling joint."""

from collections.abc import Iterator
from dataclasses import replace

from spanwatch.analysis.joints.curve import OPENING_SIGN
from spanwatch.analysis.joints.guideline_1998 import FREQUENT_LIMIT
from spanwatch.analysis.working import Quantity, Step
from spanwatch.assessment.context import Context
from spanwatch.assessment.fatigue.conditions import FatigueAlerts
from spanwatch.assessment.fatigue.figures import assess_fatigue, gauge_signals
from spanwatch.assessment.fatigue.signal import Signal
from spanwatch.assessment.joints.calibration import find_openings, opening_side
from spanwatch.assessment.joints.charts import layer_curves, range_charts
from spanwatch.assessment.joints.conditions import (
    report_basis,
    report_calibrated_checks,
    report_checks,
    report_opening,
    report_trend,
)
from spanwatch.assessment.joints.curve_coverage import note_moments_beyond_curve
from spanwatch.assessment.joints.lorries import count_lorries
from spanwatch.assessment.joints.recalculation import Case, load_model_4, recalculate
from spanwatch.assessment.temperature.site_model import Climate, climates
from spanwatch.config.fatigue.gauges import CrackOpeningGauge, MomentGauge
from spanwatch.config.joints.assumptions import in_force_until
from spanwatch.config.joints.joint import Joint
from spanwatch.core.text import Text
from spanwatch.results.fatigue import FatigueResult
from spanwatch.results.joints.joint import JointResult, Traffic
from spanwatch.results.joints.opening import Opening
from spanwatch.results.joints.recalculation import Recalculation
from spanwatch.results.temperature import SectionResult

_NO_BASELINE = Text("No baseline is in force for this joint.", "Für diese Koppelfuge gilt keine Nachrechnung.")


def assess_joints(context: Context, sections: dict[str, SectionResult]) -> dict[str, JointResult]:
    return {
        name: _assess(context, name, joint, sections.get(joint.section or ""))
        for name, joint in context.bridge.joints.items()
    }


def _case(context: Context, joint: Joint, climate: Climate, time_ns: int) -> Case | None:
    history = in_force_until(joint.baseline, context.bridge.sections.get(joint.section or ""), time_ns)
    return Case(history, joint.curve(), context.bridge.opened, time_ns, climate) if history else None


def _assess(context: Context, name: str, joint: Joint, section: SectionResult | None) -> JointResult:
    subject, (climate, of_code, of_site) = f"joints.{name}", climates(section)

    def calculated_prior(until_ns: int) -> float | None:
        then = _case(context, joint, climate, until_ns)
        return load_model_4(then).damage if then else None

    signals = gauge_signals(context, joint)
    fatigue = assess_fatigue(context, subject, joint, signals, calculated_prior)
    fatigue = note_moments_beyond_curve(context, name, signals, fatigue)
    case = _case(context, joint, climate, context.as_of_ns)
    openings = find_openings(context, subject, joint, case.current.model if case else None)
    calculated = recalculate(case, size_strengthening=True) if case else Recalculation(reason=_NO_BASELINE)
    calibrated = _calibrated(case, openings) if case else None
    rate, assumed_rate = fatigue.damage.per_year, calculated.flm4.per_year
    result = JointResult(
        **dict(fatigue),
        opening=openings[0],
        top_opening=openings[1] if len(openings) > 1 else None,
        baseline_valid_from=case.current.valid_from if case else None,
        recalculation=calculated,
        calibrated=calibrated,
        with_code_temperature=recalculate(replace(case, climate=of_code)) if case and of_code != climate else None,
        with_site_temperature=recalculate(replace(case, climate=of_site)) if case and of_site else None,
        damage_rate_ratio=rate / assumed_rate if rate is not None and assumed_rate else None,
        traffic=_traffic(context, subject, joint, signals, fatigue, calculated.flm4.trucks_per_year),
        proof_loads=dict(_proof_loads(joint, context.as_of_ns)),
        curves=tuple(layer_curves(case.current.model)) if case else (),
        range_charts=tuple(range_charts(case.current, calculated, calibrated)) if case else (),
    )
    _report_fatigue(context, name, joint, case, result)
    _report_openings(context, name, joint, case, openings, climate)
    if not joint.gauges:
        report_basis(context, name, case.current if case else None, calculated)
    if case:
        report_checks(context, name, case.current, calculated)
    if case and openings[0].gauge:
        report_calibrated_checks(
            context, name, case.current, calculated, calibrated if _is_evidence(openings) else None
        )
    return result


def _calibrated(case: Case, openings: list[Opening]) -> Recalculation | None:
    shifted = (each for each in openings if each.moment_shift_knm is not None)
    opening_k = {each.face: each.delta_t_k for each in shifted if each.delta_t_k is not None}
    return recalculate(case.calibrated(opening_k), size_strengthening=True) if opening_k else None


def _is_evidence(openings: list[Opening]) -> bool:
    """Returns False if an adverse shift arises only because a closed joint was not seen at higher gradients."""
    closed = (each for each in openings if each.state == "closed")
    return not any(OPENING_SIGN[each.face] * (each.moment_shift_knm or 0) > 0 for each in closed)


def _traffic(
    context: Context, subject: str, joint: Joint, signals: dict[str, Signal], found: FatigueResult, yearly: float | None
) -> Traffic:
    counts = {
        channel: count_lorries(context, subject, signals[channel], joint.section, gauge.last, joint.lorry_range_mpa)
        for channel, gauge in found.gauges.items()
        if gauge.last is not None
    }
    most = max((count.per_day for count in counts.values() if count.per_day is not None), default=None)
    return Traffic(lorries_per_day=most, assumed_per_day=None if yearly is None else yearly / 365.25, gauges=counts)


def _proof_loads(joint: Joint, time_ns: int) -> Iterator[tuple[str, Step]]:
    for channel in joint.gauges:
        gauge = joint.calibration_at(channel, time_ns)
        if isinstance(gauge, CrackOpeningGauge) and gauge.proof_load:
            title = Text("Free length from the proof load", "Freie Dehnlänge aus der Probebelastung")
            opening = Quantity("delta_w", gauge.proof_load.opening_mm, "mm")
            stress = Quantity("delta_sigma", gauge.proof_load.stress_range_mpa, "MPa")
            inputs, length = (Quantity("E", gauge.modulus_mpa, "MPa"), opening, stress), gauge.length_mm
            formula = "E * delta_w / delta_sigma"
            yield channel, Step(title, "BASt B 186, 4.5.2.2", formula, inputs, Quantity("l", length, "mm"), "own")
        elif isinstance(gauge, MomentGauge) and gauge.proof_load:
            title = Text("Scale from the proof load", "Maßstab aus der Probebelastung")
            known = Quantity("M", gauge.proof_load.moment_knm, "kNm"), Quantity("x", gauge.proof_load.reading)
            yield channel, Step(title, "", "M / x", known, Quantity("c", gauge.scale, "kNm"), "screening")


def _report_fatigue(context: Context, name: str, joint: Joint, case: Case | None, result: JointResult) -> None:
    alerts = FatigueAlerts(context, f"joints.{name}", Text("Joint {name}", "Koppelfuge {name}", name=name), result)
    alerts.report_damage_and_life(joint.limits)
    if not (case and joint.gauges):
        return
    if approved_mpa := case.current.guideline.approval_range_mpa:
        alerts.report_range(FREQUENT_LIMIT * approved_mpa, approved_mpa)
    if result.recalculation.flm4.per_year is not None:
        alerts.report_damage_rate(result.recalculation.flm4.per_year)


def _report_openings(
    context: Context, name: str, joint: Joint, case: Case | None, openings: list[Opening], climate: Climate
) -> None:
    gradients = climate.load_models or climate.guideline
    for key, opening in zip(("opening", "top_opening"), openings, strict=False):
        if opening.gauge is not None:
            side = opening_side(case.current.model if case else None, opening.face)
            frequent_k = gradients.frequent_k if side > 0 else gradients.negative_frequent_k
            report_opening(context, name, key, opening, side, frequent_k)
            report_trend(context, name, key, opening, side, joint.opening.earlier_by_k)
