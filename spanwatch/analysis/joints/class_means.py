"""What the lorries do to a crack in each class of gradient, freed of how many of them happened to pass."""

from dataclasses import dataclass
from math import hypot, log

import numpy as np

from spanwatch.analysis.joints.movements import Movements
from spanwatch.core.arrays import Floats

_MODEL_ERROR = 0.02  # of a class mean, however many minutes it has
_FEWEST_LORRIES = 6
_WANTED_IN_MEAN = 30
_MOST_OF_LORRIES = 0.7
_FEWEST_IN_BLOCK = 100


@dataclass(frozen=True)
class GradientClass:
    """`top_mean_mm` is the report's figure. `adjusted_mm`, which is fitted, is that at equal lorry traffic."""

    delta_t_k: float
    values: int
    top_mean_mm: float
    adjusted_mm: float
    error_mm: float
    fitted_mm: float | None = None


def class_means(kelvins: Floats, counts: Floats, sums_mm: Floats, top_share: float) -> list[GradientClass]:
    """From tables by class (shut ones first), time of day and size. Those with next to no lorries are left out.

    The top tenth of a busy class holds heavier lorries than that of a quiet one, so each class is also given the
    share of its minutes that holds the same share of its lorries.
    """
    if not len(kelvins):
        return []
    movements = [Movements(*each) for each in zip(counts.sum(axis=1), sums_mm.sum(axis=1), strict=True)]
    rates, minutes = _lorry_rates(movements, counts, sums_mm), counts.sum(axis=(1, 2))
    kept = np.flatnonzero(rates * minutes >= _FEWEST_LORRIES)
    if not len(kept):
        return []
    of_lorries = max(-log(1 - top_share) / np.median(rates[kept]), _WANTED_IN_MEAN / np.median((rates * minutes)[kept]))
    shares = -np.expm1(-min(of_lorries, _MOST_OF_LORRIES) * rates[kept])
    means, errors = np.array([movements[at].top_mean_mm(share) for at, share in zip(kept, shares, strict=True)]).T
    errors = _pooled_errors(means, errors, shares * minutes[kept])
    return [
        GradientClass(float(kelvins[at]), int(minutes[at]), movements[at].top_mean_mm(top_share)[0], mean, float(error))
        for at, mean, error in zip(kept, means.tolist(), errors, strict=True)
    ]


def _lorry_rates(movements: list[Movements], counts: Floats, sums_mm: Floats) -> Floats:
    """What counts as a lorry is judged from the neighbouring classes too, or one heavy load would set the standard.

    It is no less than at any time of day or in a class before, or cars alone would pass for lorries.
    """
    quiet_mm = Movements(counts.sum(axis=(0, 1)), sums_mm.sum(axis=(0, 1))).quiet_mm
    blocks = (each for each in zip(counts.sum(axis=0), sums_mm.sum(axis=0), strict=True))
    least_mm = min(
        (Movements(*each).heavy_mm(quiet_mm) for each in blocks if each[0].sum() >= _FEWEST_IN_BLOCK), default=0
    )
    own_mm = np.array([each.heavy_mm(quiet_mm) for each in movements])
    heavy_mm = np.maximum.accumulate(np.maximum(_running_median(own_mm, 2), least_mm))
    return np.array([each.lorries_per_minute(quiet_mm, mm) for each, mm in zip(movements, heavy_mm, strict=True)])


def _pooled_errors(means: Floats, errors: Floats, taken: Floats) -> list[float]:
    """Lorries scatter alike in every class. A class's own few would make a chance low mean look precise."""
    variance = np.average((errors / np.maximum(means, 1e-9)) ** 2 * taken, weights=taken)
    sizes = np.maximum(_running_median(means, 1), means)
    return [
        max(size * hypot((variance / count) ** 0.5, _MODEL_ERROR), 1e-6)
        for size, count in zip(sizes, taken, strict=True)
    ]


def _running_median(values: Floats, reach: int) -> Floats:
    return np.array([np.median(values[max(at - reach, 0) : at + reach + 1]) for at in range(len(values))])
