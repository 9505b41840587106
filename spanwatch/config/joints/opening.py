"""How a joint's opening gradient is read from its crack gauges: the `[joints.<id>.opening]` table."""

from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from spanwatch.config.base import Settings


class OpeningSettings(Settings):
    """How the opening gradient is found. The first two defaults are those of BASt B 186 for the Inn bridge."""

    min_class_values: Annotated[int, Field(ge=20)] = 600
    """Minutes with data that a 0.5 K class needs before it is used."""
    thin_classes_after_days: PositiveInt = 21
    """Days with data after which classes with fewer minutes may show a knee too. They never show a closed joint."""
    top_share: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    """Share of each class's largest movements that stands for the lorries."""
    min_rise: Annotated[float, Field(ge=0.2)] = 0.5
    """How far movements must rise above their plateau for the joint to count as opening: 0.5 is 50 %."""
    closed_movement_mm: PositiveFloat = 0.03
    """A joint that moves more than this under lorries is never called closed."""
    visible_movement_mm: PositiveFloat = 0.001
    """A gauge that moves less than this under lorries is taken to show no traffic."""
    earlier_by_k: PositiveFloat = 1.0
    """Warn when the joint opens this much earlier than it did before, beyond doubt."""
