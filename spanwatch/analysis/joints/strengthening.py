"""The centric external prestress that a joint needs. BASt B 186, 4.5.7.5."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from spanwatch.analysis.joints.curve import BeyondCurveError, Face, Layer
from spanwatch.analysis.joints.model import JointModel, Pair
from spanwatch.core.text import MethodError, Text

Goal = Literal["flm3", "guideline_1998", "stays_closed"]

_RESOLUTION_KN = 10
_FIRST_TRIAL_KN = 32 * _RESOLUTION_KN
_LARGEST_KN = 400_000


@dataclass(frozen=True)
class Demand:
    """A limit on the stress range about a base moment. Without `traffic_knm`, the face must stay closed instead."""

    layer: int  # position among the layers of its level
    prestress: float
    base_knm: float
    traffic_knm: Pair | None = None
    limit_mpa: float = 0.0
    face: Face | None = None  # the one to stay closed, if not the layer's own


@dataclass(frozen=True)
class RequiredForce:
    """The external force after losses, rounded up to 10 kN. Zero if the joint already meets the goal."""

    goal: Goal
    force_kn: float | None = None
    reason: Text | None = None


def _is_met(demand: Demand, layer: Layer, *, beyond_curve_counts: bool) -> bool:
    if demand.traffic_knm is None:
        layer = layer.at_face(demand.face or layer.face)
        return layer.sign * (layer.known_decompression_knm() - demand.base_knm) >= 0
    low, high = (demand.base_knm + each for each in demand.traffic_knm)
    try:
        return float(layer.known_curve().range_mpa(low, high)) <= demand.limit_mpa
    except BeyondCurveError as error:
        if not beyond_curve_counts:
            raise
        # Off the closed end of the curve there is force to spare; off the open end, too little.
        return error.side != layer.sign and not layer.shows_far_face


def _least_force_kn(suffices: Callable[[float], bool]) -> int:
    if suffices(0):
        return 0
    low, high = 0, _FIRST_TRIAL_KN
    while not suffices(high):
        low, high = high, 2 * high
        if high > _LARGEST_KN:
            raise _out_of_reach()
    while high - low > _RESOLUTION_KN:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def _out_of_reach() -> MethodError:
    return MethodError(
        Text(
            "No external prestress that the section can carry meets this goal.",
            "Keine vom Querschnitt aufnehmbare externe Vorspannung erreicht dieses Ziel.",
        )
    )


def required_force(goal: Goal, joint: JointModel, demands: list[Demand]) -> RequiredForce:
    """Returns the least centric force that meets all demands, at unchanged base moments. BASt B 186, 4.5.7.5."""

    def suffices(force_kn: float, *, beyond_curve_counts: bool = True) -> bool:
        stronger = joint.resistance.strengthened(force_kn) if force_kn else joint.resistance
        layers = [stronger.layers(demand.prestress)[demand.layer] for demand in demands]
        if force_kn and any(layer.fault for layer in layers):
            if beyond_curve_counts:
                return True  # the concrete crushes, so the answer lies lower if there is one
            raise _out_of_reach()
        met = [
            _is_met(demand, layer, beyond_curve_counts=beyond_curve_counts)
            for demand, layer in zip(demands, layers, strict=True)
        ]
        return all(met)

    try:
        force_kn = _least_force_kn(suffices)
        suffices(force_kn, beyond_curve_counts=False)  # raises unless the curves really show it
        return RequiredForce(goal, force_kn=float(force_kn))
    except MethodError as error:
        return RequiredForce(goal, reason=error.reason)
