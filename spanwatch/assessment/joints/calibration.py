"""When each face of a joint opens, and the shift of its base moment that follows. BASt B 186, 4.5.6 and 4.5.7.5."""

from dataclasses import replace

from spanwatch.analysis.joints.curve import OPENING_SIGN, Face
from spanwatch.analysis.joints.model import JointModel
from spanwatch.analysis.joints.opening import OpeningRules
from spanwatch.assessment.context import Context
from spanwatch.assessment.joints.gauge_opening import CrackGauge
from spanwatch.config.fatigue.gauges import CrackOpeningGauge
from spanwatch.config.joints.joint import Joint
from spanwatch.core.text import Text
from spanwatch.results.joints.opening import GaugeOpening, Opening

_NO_GAUGE = Text(
    "The joint has no `crack_opening` gauge.", "Die Fuge hat keinen Wegaufnehmer mit dem Modell `crack_opening`."
)
_NO_GRADIENT = Text(
    "The gradient at the joint is not measured. Name a `section` that has thermometers.",
    "Der Temperaturunterschied an der Fuge wird nicht gemessen. Eine `section` mit Temperaturfühlern angeben.",
)


def default_face(model: JointModel | None) -> Face:
    return model.coupled_layers()[0].face if model else "bottom"


def opening_side(model: JointModel | None, face: Face) -> int:
    return model.opening_side(face) if model else OPENING_SIGN[face]


def find_openings(context: Context, subject: str, joint: Joint, model: JointModel | None) -> list[Opening]:
    """Returns the opening of each face with a crack gauge, bottom first. Without any, one result says why."""
    by_face: dict[Face, list[str]] = {}
    for channel in joint.gauges:
        if isinstance(gauge := joint.calibration_at(channel, context.as_of_ns), CrackOpeningGauge):
            by_face.setdefault(gauge.face or default_face(model), []).append(channel)
    if not by_face or joint.section is None or not context.bridge.sections[joint.section].thermometers_m:
        nothing = Opening(face=default_face(model), reason=_NO_GRADIENT if by_face else _NO_GAUGE)
        return [_against_baseline(nothing, model)]

    rules = OpeningRules(**joint.opening.model_dump(exclude={"earlier_by_k"}))
    dates_ns = (each.valid_from for each in joint.baseline)
    changes_ns = [at for at in dates_ns if at is not None and at <= context.as_of_ns]
    openings = []
    for face, channels in sorted(by_face.items()):
        side = opening_side(model, face)
        found = {
            channel: CrackGauge(context, subject, channel, joint.section, side, rules, changes_ns).opening()
            for channel in channels
        }
        worst = min((_rank(each, side), channel) for channel, each in found.items())[1]
        opening = Opening(**dict(found.pop(worst)), face=face, gauge=worst, other_gauges=found)
        openings.append(_against_baseline(opening, model))
    return openings


def _rank(opening: GaugeOpening, side: int) -> tuple[int, float]:
    """Returns a sort key, worst first. A gauge that may be open blocks calibration; a dead one does not."""
    order = 0 if opening.may_be_open else {"opens": 1, "closed": 2, "undetermined": 3}[opening.state]
    return order, side * (opening.delta_t_k or 0)


def _against_baseline(opening: Opening, model: JointModel | None) -> Opening:
    """Adds the calculated opening and the shift, at the load models' level or else the lowest with a known M_D."""
    if model is None:
        return opening
    levels = (model.prestress, *model.resistance.known_levels())
    layers = (layer for level in levels for layer in model.resistance.layers(level))
    layer = next((each for each in layers if each.face == opening.face and each.decompression_knm is not None), None)
    if layer is None:
        return opening
    figures: dict[str, object] = {
        "calculated_delta_t_k": model.calculated_opening_k(layer),
        "decompression_knm": layer.decompression_knm,
        "prestress": layer.prestress,
    }
    if opening.delta_t_k is not None:
        calibrated = replace(model, opening_k={opening.face: opening.delta_t_k})
        shift = calibrated.shift(layer)
        figures |= {"moment_shift_knm": shift.result.value, "steps": (shift,)}
        if opening.state == "opens" and (level := calibrated.implied_prestress(opening.face)) is not None:
            figures["implied_prestress_loss"] = min(max(1 - level, 0.0), 1.0)
    return opening.model_copy(update=figures)
