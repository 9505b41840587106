"""Estimates how far the level jumped during a gap in the data."""

from itertools import pairwise

import numpy as np

from spanwatch.analysis.cracks.fitting import daily_waves, fold_grams, quantile, robust_scale, solve_ridge
from spanwatch.analysis.cracks.jumps import GAP_SPACINGS, Jump
from spanwatch.analysis.cracks.timeline import Timeline
from spanwatch.core.arrays import DAY_NS, Floats, Ints

_LONGEST_GAP_NS = 3 * DAY_NS
SIDE = 12  # readings used on each side of a gap
_BLOCKS = (0, 2, 6, SIDE)
_MOST_TRIALS = 600
_FOLDS = 8
_MIN_TRIALS_PER_COLUMN = 3  # fewer would overfit
_TAIL_QUANTILE, _TAIL_SIGMAS = 0.98, 2.5  # errors over a gap have long tails, so this quantile bounds the scatter too


def jump_across(timeline: Timeline, level: Floats, temperatures_c: Floats, after: int) -> Jump | None:
    """The unexplained change over the gap that ends at reading `after`; None if there is too little data to tell.

    Artificial gaps of the same length in the training period give both the regression and its cross-validated error.
    """
    time_ns = timeline.time_ns
    length_ns = time_ns[after] - time_ns[after - 1]
    if length_ns > _LONGEST_GAP_NS or after < timeline.first_judged or after + SIDE >= len(time_ns):
        return None
    if np.delete(timeline.interval[after - SIDE + 1 : after + SIDE], SIDE - 1).max() > GAP_SPACINGS:
        return None
    begin, end = timeline.training[timeline.day[after - 1]]
    starts = np.arange(begin + SIDE, end, max(1, (end - begin) // _MOST_TRIALS) | 1)
    ends = np.searchsorted(time_ns, time_ns[starts] + length_ns)
    alike = (ends + SIDE < end) & (time_ns[ends.clip(max=after)] - time_ns[starts] <= 1.2 * length_ns)
    starts, ends = starts[alike], ends[alike]
    sides_ns = [time_ns[b] - time_ns[a] for a, b in ((starts - SIDE + 1, starts), (ends, ends + SIDE - 1))]
    alike = np.maximum(*sides_ns) <= 2 * SIDE * timeline.spacing_ns[starts]
    starts, ends = np.append(starts[alike], after - 1), np.append(ends[alike], after)

    change, *slopes = _sides(level, starts, ends)
    columns = [*slopes, *(daily_waves(time_ns[ends]) - daily_waves(time_ns[starts])).T]
    for thermometer in temperatures_c.T:
        sides = _sides(thermometer, starts, ends)
        if np.isfinite(sides[:, -1]).all() and np.isfinite(sides).mean() > 0.7:
            columns += list(sides)
    table = np.column_stack([*columns, change])
    trials = table[:-1][np.isfinite(table[:-1]).all(axis=1)]
    if len(trials) < _MIN_TRIALS_PER_COLUMN * table.shape[1]:
        return None
    weights, errors = _cross_validated(trials)
    scatter = max(robust_scale(errors), quantile(np.abs(errors), _TAIL_QUANTILE) / _TAIL_SIGMAS, 1e-9)
    return Jump(after, after, float(change[-1] - table[-1, :-1] @ weights), scatter, across_gap=True)


def _sides(values: Floats, starts: Ints, ends: Ints) -> Floats:
    """The change over each gap, and the slopes that lead into it and out of it."""
    offsets = np.arange(SIDE)
    blocks = []
    for side in (values[starts[:, None] - offsets], values[ends[:, None] + offsets]):
        blocks.append([side[:, a:b].mean(axis=1) for a, b in pairwise(_BLOCKS)])
    before, after = np.array(blocks)
    return np.vstack([after[0] - before[0], np.diff(before, axis=0), np.diff(after, axis=0)])


def _cross_validated(table: Floats) -> tuple[Floats, Floats]:
    """Weights that predict the last column, and the out-of-sample errors from contiguous folds."""
    folds = np.array_split(table, _FOLDS)
    grams = fold_grams(folds)
    weights = solve_ridge(grams[:, :-1, :-1], grams[:, :-1, -1], 1e-4)
    errors = [fold[:, -1] - fold[:, :-1] @ others for fold, others in zip(folds, weights, strict=False)]
    return weights[-1], np.concatenate(errors)
