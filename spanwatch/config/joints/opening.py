"""How a joint's opening gradient is read from its crack gauges: the `[joints.<id>.opening]` table."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from spanwatch.config.base import Instant, Settings


class OpeningSettings(Settings):
    """How the opening gradient is found. The first two defaults are those of BASt B 186 for the Inn bridge."""

    min_class_values: Annotated[int, Field(ge=20)] = 600
    """Minutes with data that a 0.5 K class needs before it is used."""
    thin_classes_after_days: PositiveInt = 21
    """Days with data after which classes with fewer minutes count too, as bursts need."""
    top_share: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    """Share of each class's largest movements that stands for the lorries."""
    min_rise: Annotated[float, Field(ge=0.2)] = 0.5
    """How far movements must rise above their plateau for the joint to count as opening: 0.5 is 50 %."""
    closed_movement_mm: PositiveFloat = 0.03
    """A joint that moves more than this under lorries is never called closed. If it is not set, a gauge with a proof
    load may move as far as the baseline's curve gives for a shut joint."""
    visible_movement_mm: PositiveFloat = 0.001
    """A gauge that moves less than this under lorries is taken to show no traffic."""
    earlier_by_k: PositiveFloat = 1.0
    """Warn when the joint opens this much earlier than it did before, beyond doubt."""
    adverse_by_k: NonNegativeFloat = 0.5
    """A knee counts against the joint if its whole band lies this far before the one that the baseline predicts."""


class EarlierOpening(Settings):
    """The opening that an earlier campaign found. It stands in until the joint's own gauges show one."""

    opening_delta_t_k: Annotated[float, Field(ge=-40, le=40)]
    """The gradient at which the crack movements left their plateau, or as far as the joint was seen shut."""
    state: Literal["opens", "closed"] = "opens"
    """Which of the two it is."""
    face: Literal["bottom", "top"] | None = None
    """The face that was measured. Default: as for a crack gauge."""
    source: Annotated[str, Field(min_length=1)]
    """The report that states it. Spanwatch's report prints this."""
    ended: Instant | None = None
    """When it ended. Under a baseline with a `valid_from`, only a campaign that ended after that earns credit."""
