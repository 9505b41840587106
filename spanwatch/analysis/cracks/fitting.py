"""Small numerical tools that the detectors share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from spanwatch.core.arrays import DAY_NS, Floats, Ints

_NORMAL_80 = 1.2816  # 80 % of a normal variable's magnitudes are below this many standard deviations


def quantile(values: Floats, share: float) -> float:
    """The quantile at `share` (0 to 1), without interpolation. Several times faster than numpy's on short arrays."""
    rank = min(int(share * len(values)), len(values) - 1)
    return float(np.partition(values, rank)[rank])


def robust_scale(residuals: Floats) -> float:
    """A robust standard deviation about zero, from the 80 % quantile: coarse rounding can make the median zero."""
    return quantile(np.abs(residuals), 0.8) / _NORMAL_80


def running_median(values: Floats, reach: int) -> Floats:
    """The median of each value and the `reach` values on either side, mirrored at the ends."""
    windows = sliding_window_view(np.pad(values, reach, mode="reflect"), 2 * reach + 1)
    return np.sort(windows, axis=1)[:, reach].copy()


def running_max(values: Floats, reach: int) -> Floats:
    """The maximum of each value and the `reach` values on either side, padded with zeros."""
    padded, largest = np.pad(values, reach), values.copy()
    for shift in range(2 * reach + 1):
        np.maximum(largest, padded[shift : shift + len(values)], out=largest)
    return largest


def trailing_mean(values: Floats, length: int) -> Floats:
    """The mean of the finite values in the last `length` rows, at each row; NaN where there are none."""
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
    """Ridge weights from X'X and X'y, or from stacks of them. The penalty applies to regressors scaled to norm one."""
    size = np.sqrt(np.diagonal(gram, axis1=-2, axis2=-1).clip(0))
    size = np.where(size > 1e-12, size, 1.0)
    scaled = gram / size[..., :, None] / size[..., None, :] + ridge * np.eye(gram.shape[-1])
    return np.asarray(np.linalg.solve(scaled, (moment / size)[..., None])[..., 0] / size)


def fold_grams(folds: list[Floats]) -> Floats:
    """Gram matrices X'X for cross-validation: one with each fold left out, then one of all folds."""
    parts = np.array([fold.T @ fold for fold in folds])
    return np.concatenate([parts.sum(axis=0) - parts, parts.sum(axis=0)[None]])


def fit(regressors: Floats, target: Floats, ridge: float = 1e-4) -> Floats:
    """Ridge regression weights, one per column of `regressors`, without an intercept."""
    return solve_ridge(regressors.T @ regressors, regressors.T @ target, ridge)


def whitened(rows: Floats, reference: Floats) -> Floats:
    """The rows in coordinates where those of `reference` are uncorrelated and have a mean squared length of one."""
    eigenvalues, eigenvectors = np.linalg.eigh(reference.T @ reference / len(reference))
    return np.asarray(
        rows @ (eigenvectors / np.sqrt(len(eigenvalues) * (eigenvalues.clip(0) + 1e-6 * eigenvalues[-1] + 1e-30)))
    )


def daily_waves(time_ns: Ints) -> Floats:
    """Four columns with the first two harmonics of the day, a proxy for sunshine that no thermometer sees."""
    angle = time_ns % DAY_NS * (2 * np.pi / DAY_NS)
    return np.column_stack([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])
