"""Runs every check of a joint's baseline under one set of gradients."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

from spanwatch.analysis.fatigue.sn_curve import SnCurve
from spanwatch.analysis.joints.curve import Face
from spanwatch.analysis.joints.guideline_1998 import LEVELS, check_din_4227, check_guideline, check_stage, sensitivity
from spanwatch.analysis.joints.load_model_3 import Flm3Check, check_flm3
from spanwatch.analysis.joints.load_model_4 import Flm4Check, check_flm4
from spanwatch.analysis.joints.model import governing
from spanwatch.analysis.joints.strengthening import Demand, Goal, RequiredForce, required_force
from spanwatch.assessment.temperature.site_model import Climate
from spanwatch.config.joints.assumptions import Assumptions
from spanwatch.core.text import MethodError, Text
from spanwatch.core.times import to_datetime, to_ns
from spanwatch.results.joints.recalculation import Recalculation

_Check = TypeVar("_Check")

_NO_GRADIENTS = Text(
    "The code's gradients are not known. Name the joint's `section`, and give that its `deck` and `surfacing_mm`.",
    "Die Temperaturunterschiede der Norm sind nicht bekannt. `section` der Fuge und dort `deck` und `surfacing_mm` "
    "angeben.",
)
_NO_FIRST_BASELINE = Text(
    "No baseline covers the years after the bridge opened. Add one without `valid_from`.",
    "Für die Jahre nach der Verkehrsfreigabe fehlt die Nachrechnung. Eine ohne `valid_from` ergänzen.",
)


@dataclass(frozen=True)
class Case:
    """A joint's baselines up to the one in force, and what they are checked with."""

    history: Sequence[Assumptions]
    sn_curve: SnCurve
    opened: int | None
    as_of_ns: int
    climate: Climate

    @property
    def current(self) -> Assumptions:
        return self.history[-1]

    def calibrated(self, opening_k: dict[Face, float]) -> "Case":
        """Returns the case with these opening gradients in the current baseline. Earlier ones stay as calculated."""
        current = replace(self.current, model=replace(self.current.model, opening_k=opening_k))
        return replace(self, history=(*self.history[:-1], current))


def _year(time_ns: int) -> float:
    year = to_datetime(time_ns).year
    start_ns, end_ns = to_ns(date(year, 1, 1)), to_ns(date(year + 1, 1, 1))
    return year + (time_ns - start_ns) / (end_ns - start_ns)


def _split(checks: list[_Check], figure: Callable[[_Check], float | None]) -> tuple[_Check, tuple[_Check, ...]]:
    worst = governing((figure(check), check) for check in checks)
    return worst, tuple(check for check in checks if check is not worst)


def _flm3_by_layer(case: Case) -> list[Flm3Check]:
    model, gradients = case.current.model, case.climate.load_models
    if gradients is None:
        return [Flm3Check(reason=_NO_GRADIENTS)]
    return [check_flm3(model, layer, case.current.flm3, gradients, case.sn_curve) for layer in model.coupled_layers()]


def _flm4_by_layer(case: Case) -> list[Flm4Check]:
    """Sums each layer's damage, baseline by baseline. A layer carries on from the worst earlier one of its face."""
    gradients = case.climate.load_models
    if gradients is None:
        return [Flm4Check(reason=_NO_GRADIENTS)]
    starts = [-1.0 if each.valid_from is None else _year(each.valid_from) for each in case.history]
    by_face: dict[Face, list[Flm4Check]] = {}
    uncovered = case.opened is not None and starts[0] > case.opened + 1
    starts[0] = -1.0
    for baseline, start, end in zip(case.history, starts, [*starts[1:], _year(case.as_of_ns)], strict=True):
        from_year = None if case.opened is None else max(start, float(case.opened))
        before, by_face = by_face, {}
        for layer in baseline.model.coupled_layers():
            earlier = before.get(layer.face) or [check for checks in before.values() for check in checks]
            unknown = next((check.reason for check in earlier if check.damage is None), None)
            periods = max(earlier, key=lambda check: check.damage or 0).periods if earlier else ()
            check = check_flm4(
                baseline.model, layer, baseline.flm4, gradients, case.sn_curve,
                from_year=from_year, to_year=end, earlier=periods,
            )  # fmt: skip
            if check.damage is not None and (reason := _NO_FIRST_BASELINE if uncovered else unknown):
                check = replace(check, damage=None, remaining_years=None, steps=check.steps[:2], reason=reason)
            by_face.setdefault(layer.face, []).append(check)
    return [check for checks in by_face.values() for check in checks]


def load_model_4(case: Case) -> Flm4Check:
    """Returns load model 4 for the layer with the most damage."""
    return _split(_flm4_by_layer(case), lambda check: check.damage)[0]


def recalculate(case: Case, *, size_strengthening: bool = False) -> Recalculation:
    model = case.current.model
    guideline = replace(case.current.guideline, gradients=case.climate.guideline)
    flm3, other_flm3 = _split(_flm3_by_layer(case), lambda check: check.utilisation)
    flm4, other_flm4 = _split(_flm4_by_layer(case), lambda check: check.damage)
    return Recalculation(
        gradients=case.climate.load_models,
        flm3=flm3,
        flm4=flm4,
        flm3_other_layers=other_flm3,
        flm4_other_layers=other_flm4,
        guideline_1998=check_guideline(model, guideline),
        din_4227=tuple(check_din_4227(model, layer, guideline) for layer in model.coupled_layers(1.0)),
        sensitivity=sensitivity(model, guideline),
        strengthening=tuple(_strengthening(case)) if size_strengthening else (),
    )


def _strengthening(case: Case) -> Iterator[RequiredForce]:
    goals: dict[Goal, Callable[[Case], Iterator[Demand]]] = {
        "flm3": _flm3_demands,
        "guideline_1998": _guideline_demands,
        "stays_closed": _closing_demands,
    }
    for goal, demands in goals.items():
        try:
            yield required_force(goal, case.current.model, list(demands(case)))
        except MethodError as error:
            yield RequiredForce(goal, reason=error.reason)


def _flm3_demands(case: Case) -> Iterator[Demand]:
    for index, check in enumerate(_flm3_by_layer(case)):
        if check.base_moment_knm is None or check.lambda_s is None:
            raise MethodError(check.reason or _NO_GRADIENTS)
        limit_mpa = case.sn_curve.design_range_mpa / check.lambda_s
        traffic_knm = case.current.flm3.traffic_knm()
        yield Demand(index, case.current.model.prestress, check.base_moment_knm, traffic_knm, limit_mpa)


def _guideline_demands(case: Case) -> Iterator[Demand]:
    """Yields the demands of stage 3. Full prestress is the more favourable level, so its curve may be missing."""
    model, load = case.current.model, replace(case.current.guideline, gradients=case.climate.guideline)
    for level in LEVELS:
        for index, layer in enumerate(model.resistance.layers(level)):
            for temperature in ("frequent", "rare") if layer.curve or level < 1 else ():
                layer.known_curve()
                check = check_stage(3, model, layer, load, temperature)
                if check.base_moment_knm is None:
                    raise MethodError(check.reason or _NO_GRADIENTS)
                limit_mpa = load.limit_mpa(layer, temperature)
                yield Demand(index, level, check.base_moment_knm, load.traffic_knm(), limit_mpa)


def _closing_demands(case: Case) -> Iterator[Demand]:
    model = case.current.model
    for index, layer in enumerate(model.coupled_layers()):
        delta_t_k = model.adverse_gradient_k(layer.face, case.climate.load_models or case.climate.guideline)
        yield Demand(index, model.prestress, model.base_moment(layer, delta_t_k, "").result.value)
