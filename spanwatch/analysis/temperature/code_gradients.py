"""The gradients that a recalculation assumes: DIN-Fachbericht 101 and table 12.3 of the Nachrechnungsrichtlinie."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Deck = Literal["box", "t_beam", "slab"]

_FREQUENT_SHARE = 0.6
_CHARACTERISTIC_K: dict[Deck, tuple[float, float]] = {"box": (-5, 10), "t_beam": (-8, 15), "slab": (-8, 15)}
_CLASSES_K = range(-4, 11)
_PERCENT_OF_YEAR: dict[Deck, tuple[int, ...]] = {
    "slab": (1, 2, 3, 7, 11, 15, 15, 11, 9, 8, 7, 5, 3, 2, 1),
    "t_beam": (1, 2, 5, 10, 15, 18, 15, 10, 8, 6, 4, 3, 2, 1, 0),
    "box": (1, 2, 3, 8, 13, 17, 17, 14, 10, 7, 4, 3, 1, 0, 0),
}


@dataclass(frozen=True)
class TimeShare:
    """The fraction of the year spent in a class of gradient."""

    delta_t_k: float
    share: float


@dataclass(frozen=True)
class Gradients:
    """Design gradients. The first two are for a warmer top; the `negative_` ones, below zero, for a warmer bottom."""

    frequent_k: float
    rare_k: float
    negative_frequent_k: float
    negative_rare_k: float
    shares: tuple[TimeShare, ...] = ()


def surfacing_factor(surfacing_mm: float) -> float:
    """Returns k_sur, the factor on gradients with a warmer top; constant beyond 150 mm. DIN-Fachbericht 101."""
    return float(np.interp(surfacing_mm, (0, 50, 80, 100, 150), (1.5, 1.0, 0.82, 0.7, 0.5)))


def code_gradients(deck: Deck, surfacing_mm: float) -> Gradients:
    """Returns a concrete deck's gradients (DIN-Fachbericht 101) and its non-zero time shares (table 12.3)."""
    k_sur = surfacing_factor(surfacing_mm)
    negative, positive = _CHARACTERISTIC_K[deck]
    shares = tuple(
        TimeShare(kelvin * k_sur if kelvin > 0 else float(kelvin), percent / 100)
        for kelvin, percent in zip(_CLASSES_K, _PERCENT_OF_YEAR[deck], strict=True)
        if percent
    )
    positive *= k_sur
    return Gradients(_FREQUENT_SHARE * positive, positive, _FREQUENT_SHARE * negative, float(negative), shares)
