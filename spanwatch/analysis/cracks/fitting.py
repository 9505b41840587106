"""Small numerical tools that the detectors share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spanwatch.core.arrays import DAY_NS, Floats, Ints

_NORMAL_80 = 1.2816  # 80 % of a normal variable's magnitudes are below this many standard deviations


def quantile(values: Floats, share: float) -> float:
    """The value at that rank. Several times faster than numpy's on short arrays."""
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])


def spread(errors: Floats) -> float:
    """A standard deviation about zero that ignores outliers and, unlike the median's, survives coarse rounding."""
    return quantile(np.abs(errors), 0.8) / _NORMAL_80


def running_median(values: Floats, reach: int) -> Floats:
    windows = sliding_window_view(np.pad(values, reach, mode="reflect"), 2 * reach + 1)
    return np.sort(windows, axis=1)[:, reach].copy()


def running_max(values: Floats, reach: int) -> Floats:
    padded, largest = np.pad(values, reach), values.copy()
    for shift in range(2 * reach + 1):
        np.maximum(largest, padded[shift : shift + len(values)], out=largest)
    return largest


def trailing_mean(values: Floats, length: int) -> Floats:
    """Mean of the known values among each row and those just before it."""
    known = np.isfinite(values)
    sums, counts = np.cumsum(np.where(known, values, 0.0), axis=0), np.cumsum(known, axis=0)
    sums[length:] -= sums[:-length].copy()
    counts[length:] -= counts[:-length].copy()
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def group_means(groups: Ints, values: Floats, length: int) -> Floats:
    """Mean of the known values in each of the groups 0 to `length - 1`; NaN where there are none."""
    known = np.isfinite(values)
    counts = np.bincount(groups[known], minlength=length)
    return np.bincount(groups[known], values[known], length) / np.where(counts > 0, counts, np.nan)


def solve_ridge(gram: Floats, moment: Floats, ridge: float) -> Floats:
    """Least squares from the normal equations, or from a stack of them, damped whatever the regressors' units."""
    size = np.sqrt(np.diagonal(gram, axis1=-2, axis2=-1).clip(0))
    size = np.where(size > 1e-12, size, 1.0)
    scaled = gram / size[..., :, None] / size[..., None, :] + ridge * np.eye(gram.shape[-1])
    return np.asarray(np.linalg.solve(scaled, (moment / size)[..., None])[..., 0] / size)


def fit(regressors: Floats, target: Floats, ridge: float = 1e-4) -> Floats:
    return solve_ridge(regressors.T @ regressors, regressors.T @ target, ridge)


def whitened(rows: Floats, ordinary: Floats) -> Floats:
    """The rows in coordinates in which an ordinary one has length one, whichever way it points."""
    strength, shapes = np.linalg.eigh(ordinary.T @ ordinary / len(ordinary))
    return np.asarray(rows @ (shapes / np.sqrt(len(strength) * (strength.clip(0) + 1e-6 * strength[-1] + 1e-30))))


def daily_waves(time_ns: Ints) -> Floats:
    """The first two harmonics of the day, which stand in for sunshine that no thermometer sees."""
    angle = time_ns % DAY_NS * (2 * np.pi / DAY_NS)
    return np.column_stack([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])
