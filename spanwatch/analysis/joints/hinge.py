"""Finds the knee at which a series of class means leaves its plateau."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from spanwatch.core.arrays import Floats

_GRID_K = 0.05
_CHI2_95 = 3.84  # 95 % quantile at one degree of freedom
_PARAMETERS = 3  # plateau, knee and slope
# A rise that curves or levels off must fit this much better than a straight one to be preferred.
_PLAINER_BY = 5.0
_SHAPES = tuple(product((1.0, 1.5, 2.0), (np.inf, 1.0, 1.5, 2.0, 3.0, 4.0)))  # power, and width of the rise in K


@dataclass(frozen=True)
class Hinge:
    """A plateau followed by a rise. `gain` is the drop in chi-square against a constant, scaled by the scatter."""

    knee: float
    band: tuple[float, float]
    plateau: float
    fitted: tuple[float, ...]
    gain: float

    @property
    def rise(self) -> float:
        """The rise from the plateau to the last point, as a share of the plateau."""
        return self.fitted[-1] / self.plateau - 1 if self.plateau > 0 else float("inf")


def fit_hinge(x: Floats, y: Floats, error: Floats) -> Hinge:
    """Fits a plateau and a rise to `y` by weighted least squares over a grid of knees. Spanwatch's own method.

    `x` ascends, in K, and `error` is the standard error of `y`. The band is the 95 % profile interval over all shapes.
    """
    knees = np.arange(x[0], x[-1] - _GRID_K / 2, _GRID_K)
    beyond = np.maximum(x - knees[:, None], 0)
    ramps = np.array([np.minimum(beyond, width) ** power for power, width in _SHAPES])
    weights = 1 / error**2
    mean_y, mean_ramps = np.average(y, weights=weights), ramps @ weights / weights.sum()
    centred = ramps - mean_ramps[..., None]
    covariance = centred @ (weights * (y - mean_y))
    slopes = covariance / (centred**2 @ weights)
    constant = float(weights @ (y - mean_y) ** 2)
    misfit = constant - slopes * covariance

    scatter = max(1.0, float(misfit.min()) / max(len(x) - _PARAMETERS, 1))
    complexity = np.array([(power != 1) + bool(np.isfinite(width)) for power, width in _SHAPES])
    score = misfit / scatter + _PLAINER_BY * complexity[:, None]
    best = np.unravel_index(np.argmin(score), score.shape)
    plausible = knees[(score <= score[best] + _CHI2_95).any(axis=0)]
    plateau = float(mean_y - slopes[best] * mean_ramps[best])
    return Hinge(
        round(float(knees[best[1]]), 2),
        (float(plausible[0]), float(plausible[-1])),
        plateau,
        tuple((plateau + slopes[best] * ramps[best]).tolist()),
        (constant - float(misfit[best])) / scatter,
    )
