"""Crack movements per minute, tallied by gradient so that years of them stay small and can be added up."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log

import numpy as np

from spanwatch.core.arrays import DAY_NS, HOUR_NS, Flags, Floats, Ints

CLASS_K = 0.5
_CLASSES = 161  # -40 to 40 K
_BLOCKS = 12  # of two hours; traffic is much the same within one
_BINS = 360
_SMALLEST_MM, _BIN_RATIO = 1e-5, 1.04
_QUIET_SHARE = 0.1
_LORRY_LEVEL = 0.25  # between a quiet minute and a heavy lorry
_BUSIEST = 0.98  # beyond this share of minutes, lorries can no longer be counted from minutes
_FILLS_CELLS = 12_000  # minutes in all
_WANTED_IN_CELL = 50  # minutes of one class at one time of day


@dataclass(frozen=True, eq=False)
class MovementTally:
    """Count and sum of peak-to-peak movements in each cell of gradient class, time of day and size."""

    cells: Ints
    counts: Floats
    sums_mm: Floats
    samples: float
    lopsided_mm: float  # sum of how far each minute reached further up than down from its median
    days: int  # with any minute

    @property
    def minutes(self) -> int:
        return int(self.counts.sum())

    def dense(self) -> tuple[Floats, Floats, Floats]:
        """The gradients of the classes in use, and counts and sums by class, time of day and size."""
        classes, within = np.divmod(self.cells, _BLOCKS * _BINS)
        used, rows = np.unique(classes, return_inverse=True)
        tables = np.zeros((2, len(used), _BLOCKS * _BINS))
        tables[:, rows, within] = self.counts, self.sums_mm
        counts, sums = tables.reshape(2, len(used), _BLOCKS, _BINS)
        return (used - _CLASSES // 2) * CLASS_K, counts, sums


def _gathered(
    cells: Ints, counts: Floats, sums_mm: Floats, samples: float, lopsided_mm: float, days: int
) -> MovementTally:
    distinct, index = np.unique(cells, return_inverse=True)
    counts, sums_mm = (np.bincount(index, each, len(distinct)).astype(float) for each in (counts, sums_mm))
    return MovementTally(distinct, counts, sums_mm, samples, lopsided_mm, days)


def tally_movements(
    time_ns: Ints, delta_t_k: Floats, samples: Floats, minimum_mm: Floats, median_mm: Floats, maximum_mm: Floats
) -> MovementTally:
    """Tallies minutes. Those with no gradient, or with too few samples to hold a lorry, are left out."""
    classes = np.floor(delta_t_k / CLASS_K + 0.5) + _CLASSES // 2
    kept = (classes >= 0) & (classes < _CLASSES) & (samples >= 3) & np.isfinite(maximum_mm - minimum_mm)
    movement = (maximum_mm - minimum_mm)[kept]
    bins = np.minimum(np.log(np.maximum(movement / _SMALLEST_MM, 1)) / log(_BIN_RATIO), _BINS - 1)
    blocks = time_ns[kept] // (24 // _BLOCKS * HOUR_NS) % _BLOCKS
    cells = (classes[kept].astype(np.int64) * _BLOCKS + blocks) * _BINS + bins.astype(np.int64)
    lopsided = float((maximum_mm + minimum_mm - 2 * median_mm)[kept].sum())
    days = len(np.unique(time_ns[kept] // DAY_NS))
    return _gathered(cells, np.ones(len(cells)), movement, float(samples[kept].sum()), lopsided, days)


def merge_tallies(tallies: Sequence[MovementTally]) -> MovementTally:
    """Their sum, with each cell once."""
    return _gathered(
        np.concatenate([np.zeros(0, np.int64), *(tally.cells for tally in tallies)]),
        np.concatenate([np.zeros(0), *(tally.counts for tally in tallies)]),
        np.concatenate([np.zeros(0), *(tally.sums_mm for tally in tallies)]),
        sum(tally.samples for tally in tallies),
        sum(tally.lopsided_mm for tally in tallies),
        sum(tally.days for tally in tallies),
    )


class Movements:
    """The distribution of some minutes' movements, largest first."""

    def __init__(self, counts: Floats, sums_mm: Floats) -> None:
        used = np.flatnonzero(counts)[::-1]
        self._counts, self._sizes_mm = counts[used], sums_mm[used] / counts[used]
        self._larger = np.cumsum(self._counts) - self._counts
        self.minutes = float(self._counts.sum())

    def top_mean_mm(self, share: float) -> tuple[float, float]:
        """The mean of the largest `share`, and its standard error."""
        wanted = max(share * self.minutes, 1.0)
        taken = np.clip(wanted - self._larger, 0, self._counts)
        mean = float(taken @ self._sizes_mm) / wanted
        spread = float(taken @ (self._sizes_mm - mean) ** 2) / wanted
        threshold = float(self._sizes_mm[np.flatnonzero(taken)[-1]])
        return mean, ((spread + (1 - share) * (mean - threshold) ** 2) / wanted) ** 0.5

    @property
    def quiet_mm(self) -> float:
        """What a minute with little or no traffic shows."""
        return float(self._sizes_mm[np.searchsorted(self._larger, (1 - _QUIET_SHARE) * self.minutes, "right") - 1])

    def lorries_per_minute(self, quiet_mm: float, heavy_mm: float) -> float:
        """From the share of minutes that stand out, for random arrivals."""
        level_mm = quiet_mm + _LORRY_LEVEL * (heavy_mm - quiet_mm)
        busy = float(self._counts[self._sizes_mm >= min(level_mm, 0.9 * heavy_mm)].sum()) / self.minutes
        return -log(1 - min(busy, _BUSIEST))

    def heavy_mm(self, quiet_mm: float) -> float:
        """What the heaviest fifth of the lorries do, however many there are."""
        share = 0.005
        for _ in range(5):
            heavy_mm = self.top_mean_mm(max(share, min(3 / self.minutes, 1)))[0]
            share = 1 - exp(-0.2 * self.lorries_per_minute(quiet_mm, heavy_mm))
        return heavy_mm


def times_with_lorries(counts: Floats, sums_mm: Floats) -> Flags:
    """False for the times of day that see next to none, as under a night ban: they say nothing about the joint.

    Times are compared only within a class of gradient, so a joint that opens every afternoon does not count.
    """
    contrasts, differences = [0.3 * np.eye(_BLOCKS)], [np.zeros(_BLOCKS)]  # alike, unless the data say otherwise
    # Bursts fill a cell slowly, so up to four classes are taken together.
    width = int(np.clip(np.ceil(_FILLS_CELLS / max(counts.sum(), 1)), 1, 4))
    for first in range(0, len(counts), width):
        class_counts, class_sums = (each[first : first + width].sum(axis=0) for each in (counts, sums_mm))
        blocks = np.flatnonzero(class_counts.sum(axis=1) >= _WANTED_IN_CELL / min(width, 2))
        if len(blocks) > 1:
            heaviest = [Movements(class_counts[block], class_sums[block]).top_mean_mm(0.02)[0] for block in blocks]
            sizes, chosen = np.log(np.maximum(heaviest, _SMALLEST_MM)), np.eye(_BLOCKS)[blocks]
            contrasts.append(chosen - chosen.mean(axis=0))
            differences.append(sizes - sizes.mean())
    effects = np.linalg.lstsq(np.concatenate(contrasts), np.concatenate(differences))[0]
    return np.asarray(effects > np.sort(effects)[-3] - log(3.5))


def shows_traffic(tally: MovementTally, movements: Movements) -> bool:
    """Whether the minutes differ more than noise would make them, or swing to one side as a passing lorry does."""
    # For Gaussian noise: mean of the top tenth of a minute's ranges over their lowest decile, by samples a minute.
    of_noise = np.interp(log(tally.samples / tally.minutes), np.log([3, 4, 10, 30, 100]), [5.5, 3.8, 2.2, 1.7, 1.45])
    stands_out = movements.top_mean_mm(0.1)[0] > 1.3 * of_noise * movements.quiet_mm
    return bool(stands_out or abs(tally.lopsided_mm) > 0.25 * tally.sums_mm.sum())
