"""When a coupling joint opens, as its crack gauges show."""

from typing import Literal

from pydantic import Field

from spanwatch.analysis.joints.class_means import GradientClass
from spanwatch.analysis.joints.curve import Face
from spanwatch.analysis.joints.opening import OpeningState
from spanwatch.analysis.working import Step
from spanwatch.core.text import Text
from spanwatch.results.base import Result, Time


class OpeningPeriod(Result):
    """One point of the trend: 32 days, or up to three times that where there is too little data."""

    start: Time
    end: Time
    state: OpeningState
    delta_t_k: float | None
    band_k: tuple[float, float] | None
    may_be_open: bool = False
    current: bool  # under the baseline now in force


class GaugeOpening(Result):
    """What one gauge shows between `start` and `end`. If `closed`, `delta_t_k` is only as far as it was seen shut."""

    state: OpeningState = "undetermined"
    reason: Text
    delta_t_k: float | None = None
    band_k: tuple[float, float] | None = None  # 95 %
    plateau_mm: float | None = None
    may_be_open: bool = False
    no_traffic: bool = False  # only noise, as from a gauge that has come loose
    rise_band_k: tuple[float, float] | None = None  # where a rise begins that is too slight to count as a knee
    rising: bool = False  # the movements grow with the gradient, but place no knee
    heavy_mm: float | None = None  # what the heaviest lorries do where the movements are level
    slow_mm_per_k: float | None = None  # the traffic-free movement per kelvin of gradient
    knee_lead_k: float | None = None  # heavy lorries open the joint this much before the base moment does
    adverse: bool = False  # the knee comes before the one that the baseline's curve predicts
    start: Time | None = None
    end: Time | None = None
    classes: tuple[GradientClass, ...] = ()
    trend: tuple[OpeningPeriod, ...] = ()


class Opening(GaugeOpening):
    """One face of the joint: the finding of its governing gauge, and what that means for the baseline."""

    face: Face = "bottom"
    origin: Literal["gauges", "earlier_campaign", "carried_over"] = "gauges"
    source: str | None = None  # the earlier campaign's report, or the joint that it is carried over from
    gauge: str | None = None
    other_gauges: dict[str, GaugeOpening] = Field(default_factory=dict)
    calculated_delta_t_k: float | None = None
    decompression_knm: float | None = None
    prestress: float | None = None  # the level of the curve that the shift belongs to
    moment_shift_knm: float | None = None  # favourable if negative at the bottom face, positive at the top
    implied_prestress_loss: float | None = None  # of the coupled tendons, if loss alone explains the opening
    steps: tuple[Step, ...] = ()
