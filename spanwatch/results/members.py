"""Static checks of members: the baseline, the effect of losing prestress, and what monitoring says."""

from pydantic import Field

from spanwatch.analysis.members.prestress_loss import LossPoint
from spanwatch.analysis.working import NormativeStatus, Step
from spanwatch.core.text import Text
from spanwatch.results.base import Result, Status, Time
from spanwatch.results.verdict import JudgedResult


class Monitored(Result):
    """The check at the loss of prestress that its joint or girder implies. Without a basis the figures are None."""

    basis: Text  # where the loss is from, or why there is none
    loss: float | None = None  # share of the baseline's prestress
    resistance_kn: float | None = None
    utilisation: float | None = None
    reason: Text | None = None  # why the method does not apply at that loss


class Screening(Result):
    """Elastic buckling of a panel beside its measured shear. No figure here is a capacity."""

    tau_cr_hinged_mpa: float
    tau_cr_clamped_mpa: float
    v_cr_hinged_kn: float
    v_cr_clamped_kn: float
    critical_strain_um_m: float  # engineering shear strain at the value for hinged edges
    limit_mpa: float  # a measured shear stress from here on raises a warning
    # The largest in the channel's newest 24 h of data, and when that data ends.
    measured_strain_um_m: float | None = None
    measured_tau_mpa: float | None = None
    measured_until: Time | None = None
    ratio: float | None = None  # measured over critical with hinged edges
    largest_ratio: float | None = None  # since the channel was last zeroed


class CheckResult(JudgedResult):
    """A member check at its worst case: either end of the prestress range, or the loss that monitoring implies.

    The figures are None for a screening value, and where the method does not apply; `reason` then says why.
    """

    kind: str
    title: Text
    source: str
    standing: NormativeStatus
    status: Status | None  # None for a screening value with nothing measured
    summary: Text
    resistance_kn: float | None = None
    utilisation: float | None = None
    action_kn: float | None = None  # the shear force, net of the tendons
    loss: float | None = None  # of that worst case; negative for more prestress than the baseline's
    governed_by: Text | None = None
    reason: Text | None = None
    withdrawn: bool = False  # a method for uncracked concrete, after a crack was found
    fallback: str | None = None  # the check that stands in, while this one does not apply
    joint: str | None = None
    girder: str | None = None
    station: str | None = None
    baseline: LossPoint | None = None  # None, like the next three, where prestress plays no part
    monitored: Monitored | None = None
    loss_curve: tuple[LossPoint, ...] = ()
    tolerable_loss: float | None = None  # 1: holds without prestress. None: does not hold in the baseline
    screening: Screening | None = None
    figures: dict[str, float] = Field(default_factory=dict)  # the results of `working` by name, such as v_ct_kn
    working: tuple[Step, ...] = ()
    notes: tuple[Text, ...] = ()
