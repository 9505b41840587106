"""The extra loss of prestress at a coupler, whose larger steel area takes up more of the creep and shrinkage."""

from typing import Literal

CouplerKind = Literal["overlap_disc", "spindle", "tube_sleeve", "multi_part", "short_sleeve", "long_sleeve", "clamp"]

_MOVABLE_AND_FIXED: dict[CouplerKind, tuple[float, float]] = {
    "overlap_disc": (1.5, 2.0),
    "spindle": (2.0, 2.5),
    "tube_sleeve": (2.0, 2.5),
    "multi_part": (3.5, 4.0),
    "short_sleeve": (1.5, 2.0),
    "long_sleeve": (2.0, 2.5),
    "clamp": (2.5, 3.0),
}


def loss_factor(kind: CouplerKind, *, fixed: bool) -> float:
    """Returns the factor on the ordinary loss at a coupler whose approval gives none. BASt B 186, ch. 4."""
    return _MOVABLE_AND_FIXED[kind][fixed]


def prestress_level(loss: float, factor: float) -> float:
    """Returns the share of prestress left at the coupler; `loss` is the ordinary one, 0 to 1. BASt B 186, eq. 4-22."""
    return 1 - factor * loss
