"""The range-growth detector: a crack that has grown moves more under the same traffic and the same gradient."""

from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.cracks.fitting import group_means, quantile, running_median, spread
from spanwatch.analysis.cracks.record import Findings, Limits, Record
from spanwatch.analysis.cracks.slow import SMOOTHING_DAYS, Comparison, follow
from spanwatch.core.arrays import DAY_NS, HOUR_NS, WINDOW_NS, Floats, Ints
from spanwatch.core.text import Text

_TOP = 0.9
_FEWEST_SAMPLES = 5
_GRADIENT_CLASS_K, _TEMPERATURE_CLASS_K = 1.0, 10.0
_FEWEST_LEARNT, _FEWEST_A_DAY = 30, 12  # windows
_FEWEST_DAYS = 5
_DEVIATIONS = 5.0

_NO_TRAFFIC = Text(
    "The channel is sampled too slowly to show traffic, or no thermometer has data for it.",
    "Der Kanal wird zu langsam abgetastet, um Verkehr zu zeigen, oder es liegen keine Temperaturen vor.",
)
_UNLIKE = Text(
    "The gradients, temperatures or sampling rate of the last week are unlike those learnt.",
    "Temperaturunterschied, Temperatur oder Abtastrate der letzten Woche liegen außerhalb des angelernten Bereichs.",
)


@dataclass(frozen=True)
class Movements:
    """Each window's traffic movement, with a number for the conditions that it was measured under."""

    time_ns: Ints
    movement: Floats
    conditions: Ints


def traffic_movements(record: Record) -> Movements:
    """Without a section's gradient, the first thermometer against the last stands in for it."""
    if record.movement is None or record.samples is None or not len(record.time_ns):
        return Movements(record.time_ns[:0], np.empty(0), record.time_ns[:0])
    temperatures, gradient = record.temperatures_c, record.gradient_k
    warmth = temperatures[:, -1] if temperatures.shape[1] else np.zeros(len(record.time_ns))
    if gradient is None:
        if temperatures.shape[1] > 1:
            gradient = temperatures[:, 0] - warmth
        else:
            gradient = warmth / 2 if temperatures.shape[1] else np.full(len(warmth), np.nan)
    # Temperature moves the level within the window too.
    thermal = np.abs(np.diff(record.level, prepend=record.level[0]))
    thermal[1:][np.diff(record.time_ns) != WINDOW_NS] = 0.0
    movement = np.maximum(record.movement - thermal, record.movement / 2)
    known = (record.samples >= _FEWEST_SAMPLES) & np.isfinite(gradient + warmth + movement)
    # A faster logger catches higher peaks, so the sampling rate is one of the conditions.
    classes = [gradient / _GRADIENT_CLASS_K, warmth / _TEMPERATURE_CLASS_K, np.log2(record.samples.clip(1)) + 0.5]
    first, second, third = (np.floor(values[known]).clip(-127, 127).astype(np.int64) + 127 for values in classes)
    # The joint lags behind the thermometers, so it differs between warming and cooling.
    rising = gradient > gradient[np.searchsorted(record.time_ns, record.time_ns - 2 * HOUR_NS)]
    return Movements(record.time_ns[known], movement[known], ((first * 256 + second) * 256 + third) * 2 + rising[known])


def find_range_growth(movements: Movements, limits: Limits) -> Findings:
    if not len(movements.time_ns):
        return Findings("unavailable", _NO_TRAFFIC)
    days, all_day = np.unique(movements.time_ns // DAY_NS, return_inverse=True)
    kinds, all_kind = np.unique(movements.conditions, return_inverse=True)

    def compare(reference_days: int, count: int) -> Comparison:
        rows = slice(int(np.searchsorted(all_day, count)))
        day, kind, movement = all_day[rows], all_kind[rows], movements.movement[rows]
        learn = slice(int(np.searchsorted(day, reference_days)))
        learnt = _top_deciles(kind[learn], movement[learn], len(kinds), _FEWEST_LEARNT)
        # Conditions met on a single weekend would make every working day look like growth.
        met = np.bincount(np.unique(kind[learn] * count + day[learn]) // count, minlength=len(kinds))
        expected = np.where((learnt > 0) & (met >= _FEWEST_DAYS), learnt, np.nan)[kind]
        ratio = _top_deciles(day, movement / expected, count, _FEWEST_A_DAY)
        ratio[np.bincount(day, np.isfinite(expected)) < 0.3 * np.bincount(day)] = np.nan
        usual = ratio[:reference_days][np.isfinite(ratio[:reference_days])]
        if len(usual) < SMOOTHING_DAYS:
            return Comparison(*np.full((3, count), np.nan))
        weekly = running_median(usual, SMOOTHING_DAYS // 2)
        centre = float(np.median(weekly))
        scatter = spread(weekly / centre - 1)
        threshold = max(limits.min_range_growth, _DEVIATIONS * scatter)
        baseline = centre * group_means(day, expected, count)
        return Comparison(ratio / centre - 1, np.full(count, threshold), np.full(count, scatter), baseline)

    return follow("range_growth", days, compare, +1, _UNLIKE)


def _top_deciles(groups: Ints, values: Floats, length: int, fewest: int) -> Floats:
    """The value that a tenth of each group exceeds; NaN for groups with too few."""
    known = np.flatnonzero(np.isfinite(values))
    order = known[np.argsort(groups[known], kind="stable")]
    ordered, counts = values[order], np.bincount(groups[known], minlength=length)
    result, ends = np.full(length, np.nan), np.cumsum(counts)
    for group in np.flatnonzero(counts >= fewest).tolist():
        result[group] = quantile(ordered[ends[group] - counts[group] : ends[group]], _TOP)
    return result
