"""Fatigue of the bars in a deck slab."""

from typing import Literal

from spanwatch.analysis.slabs.bar_stress import CalculatedRange
from spanwatch.analysis.working import NormativeStatus
from spanwatch.core.text import Text
from spanwatch.results.base import Result, Time
from spanwatch.results.fatigue import FatigueResult


class MeanStep(Result):
    """A lasting jump of the mean stress, as when a crack forms. By itself it is no sign of fatigue damage."""

    time: Time
    size_mpa: float


class BarResult(Result):
    """One gauge's range against the calculation, and its level. The ratio holds for this bar alone."""

    calculated_range_mpa: float | None = None
    calculated_by: Literal["stated", "strip"] | None = None
    calculation: CalculatedRange | None = None  # of a strip, with its working
    reason: Text | None = None  # why a strip gave no range
    # Medians of each day's largest range: of the newest seven days with traffic, and of the reference period.
    measured_range_mpa: float | None = None
    reference_range_mpa: float | None = None
    ratio: float | None = None  # measured over calculated
    reference_ratio: float | None = None
    climb: float | None = None  # measured over reference
    # The counted damage, within the gauge tolerance of 5 %.
    measured_damage_band: tuple[float, float] | None = None
    mean_mpa: float | None = None  # of the newest day, from the gauge's zero
    mean_steps: tuple[MeanStep, ...] = ()
    crack_distance_mm: float | None = None
    # At the crack, with the tolerance of the gauge. Needs `stress_at_zero_mpa`, unless a range alone reaches yield.
    highest_stress_mpa: float | None = None
    yield_mpa: float | None = None
    may_have_yielded: bool | None = None
    notes: tuple[Text, ...] = ()


class SlabResult(FatigueResult):
    """Damage as for a joint, with each gauge's comparison under `bars`."""

    sn_curve_source: str
    comparison_standing: NormativeStatus = (
        "screening"  # of the calculated ranges and ratios; the damage rests on neither
    )
    bars: dict[str, BarResult]
