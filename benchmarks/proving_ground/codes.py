"""Tables of the recalculation guideline, as BASt B 186 gives them, and the coupler's design S-N curve."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Axles = tuple[tuple[float, ...], tuple[float, ...]]  # spacings in m, loads in kN

FLM3_LORRY: Axles = ((1.2, 6.0, 1.2), (120, 120, 120, 120))
FLM4_LORRIES: tuple[Axles, ...] = (
    ((4.5,), (70, 130)),
    ((4.2, 1.3), (70, 120, 120)),
    ((3.2, 5.2, 1.3, 1.3), (70, 150, 90, 90, 90)),
    ((3.4, 6.0, 1.8), (70, 140, 90, 90)),
    ((4.8, 3.6, 4.4, 1.3), (70, 130, 90, 80, 80)),
)

# Lorries a year, and the mix of lorries 1 to 5 in percent, in each of the periods.
PERIODS = ((1950, 1970), (1970, 1990), (1990, 2010), (2010, 9999))
TRAFFIC = {
    "long_distance": (
        (0.5e6, (30, 20, 0, 25, 25)),
        (1.0e6, (20, 10, 20, 30, 20)),
        (2.0e6, (20, 5, 50, 15, 10)),
        (2.5e6, (10, 5, 60, 15, 10)),
    ),
    "medium_distance": (
        (0.1e6, (60, 30, 0, 0, 10)),
        (0.25e6, (50, 20, 10, 15, 5)),
        (0.5e6, (40, 10, 30, 15, 5)),
        (0.6e6, (40, 10, 30, 15, 5)),
    ),
    "local": (
        (0.1e6, (90, 5, 0, 0, 5)),
        (0.25e6, (90, 5, 0, 0, 5)),
        (0.5e6, (80, 5, 5, 5, 5)),
        (0.6e6, (80, 5, 5, 5, 5)),
    ),
}

_GRADIENT_PERCENT = {
    "slab": (1, 2, 3, 7, 11, 15, 15, 11, 9, 8, 7, 5, 3, 2, 1),
    "t_beam": (1, 2, 5, 10, 15, 18, 15, 10, 8, 6, 4, 3, 2, 1, 0),
    "box": (1, 2, 3, 8, 13, 17, 17, 14, 10, 7, 4, 3, 1, 0, 0),
}

GAMMA_S_FAT = 1.15
KNEE_MPA = 80 / GAMMA_S_FAT
KNEE_CYCLES = 1e6


def cycle_damage(range_mpa: ArrayLike, upper_slope: int = 3) -> Floats:
    """Damage of one cycle of each range on the coupler's design curve, whose slope below the knee is 5."""
    ratio = np.abs(range_mpa) / KNEE_MPA
    return np.where(ratio >= 1, ratio**upper_slope, ratio**5) / KNEE_CYCLES


def years_in_periods(opened: float, until: float) -> list[float]:
    """The years of service that fall into each of the traffic periods."""
    return [max(0.0, min(end, until) - max(start, opened)) for start, end in PERIODS]


def surfacing_factor(surfacing_mm: float) -> float:
    """k_sur, the factor on gradients with a warmer top."""
    return float(np.interp(surfacing_mm, (0, 50, 80, 100, 150), (1.5, 1.0, 0.82, 0.7, 0.5)))


def gradient_classes(deck: str, surfacing_mm: float) -> tuple[Floats, Floats]:
    """The code's gradients in K, and the share of the year of each."""
    classes_k = np.arange(-4.0, 11.0)
    classes_k[classes_k > 0] *= surfacing_factor(surfacing_mm)
    return classes_k, np.array(_GRADIENT_PERCENT[deck]) / 100


def frequent_gradients_k(deck: str, surfacing_mm: float) -> tuple[float, float]:
    """The code's frequent gradients with a warmer bottom and with a warmer top."""
    top_k, bottom_k = (10, 5) if deck == "box" else (15, 8)
    return -0.6 * bottom_k, 0.6 * top_k * surfacing_factor(surfacing_mm)
