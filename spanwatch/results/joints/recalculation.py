"""The checks of a coupling joint's baseline, and what their charts need."""

from typing import Literal

from spanwatch.analysis.fatigue.sn_curve import SnCurve
from spanwatch.analysis.joints.curve import Face
from spanwatch.analysis.joints.guideline_1998 import Sensitivity, StageCheck
from spanwatch.analysis.joints.load_model_3 import Flm3Check
from spanwatch.analysis.joints.load_model_4 import Flm4Check
from spanwatch.analysis.joints.strengthening import RequiredForce
from spanwatch.analysis.temperature.code_gradients import Gradients
from spanwatch.core.text import Text
from spanwatch.results.base import Result


class UncoupledCheck(Result):
    """Load models 3 and 4 for the governing layer of the steel that runs through the joint."""

    steel: Literal["continuous_tendons", "reinforcement"]
    sn_curve: SnCurve
    stands_in: bool  # the curve is the couplers', since the bridge file gives this steel none
    flm3: Flm3Check
    flm4: Flm4Check


class Recalculation(Result):
    """Every check under one set of assumptions. `flm3` and `flm4` are those of the governing layer."""

    gradients: Gradients | None = None  # of load models 3 and 4
    flm3: Flm3Check = Flm3Check()
    flm4: Flm4Check = Flm4Check()
    flm3_other_layers: tuple[Flm3Check, ...] = ()
    flm4_other_layers: tuple[Flm4Check, ...] = ()
    uncoupled: tuple[UncoupledCheck, ...] = ()
    guideline_1998: tuple[StageCheck, ...] = ()
    din_4227: tuple[StageCheck, ...] = ()
    sensitivity: Sensitivity = Sensitivity()
    strengthening: tuple[RequiredForce, ...] = ()
    reason: Text | None = None  # why there are no checks at all


class LayerCurve(Result):
    """A moment-stress curve. The points are empty where only the decompression moment is known."""

    layer: Text
    face: Face
    prestress: float
    decompression_knm: float | None
    moment_knm: tuple[float, ...]
    stress_mpa: tuple[float, ...]


class RangeLimit(Result):
    label: Text
    stress_range_mpa: float


class RangeMark(Result):
    """Where a check sits on a `RangeChart`."""

    calibrated: bool
    temperature: Literal["frequent", "rare"]
    base_moment_knm: float
    stress_range_mpa: float


class RangeChart(Result):
    """The stress range that a check's traffic causes, against the base moment."""

    check: Literal["flm3", "guideline_1998"]
    layer: Text
    prestress: float
    decompression_knm: float | None
    base_moment_knm: tuple[float, ...]
    stress_range_mpa: tuple[float, ...]
    limits: tuple[RangeLimit, ...]
    marks: tuple[RangeMark, ...]
