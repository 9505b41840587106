"""A coupling joint."""

from typing import Annotated

from pydantic import AfterValidator, Field

from spanwatch.config.base import Id, OneOrMore
from spanwatch.config.baseline import Baseline
from spanwatch.config.gauges import CrackOpeningGauge, FatigueDetail, SteelStrainGauge, check_succession

JointGauge = Annotated[SteelStrainGauge | CrackOpeningGauge, Field(discriminator="model")]


class Joint(FatigueDetail):
    """A coupling joint, with its gauges, its recalculation, or both."""

    gauges: dict[Id, Annotated[tuple[JointGauge, ...], OneOrMore, AfterValidator(check_succession)]] = Field(
        default_factory=dict
    )
    """The gauges, by channel. The one with the most damage governs."""
    baseline: Annotated[tuple[Baseline, ...], OneOrMore, AfterValidator(check_succession)] = ()
    """What the recalculation assumed."""
