"""Integrals over a cross-section: an outline less its voids, with points as [across, depth below the top]."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spanwatch.core.arrays import Floats

Rings = Sequence[Sequence[tuple[float, float]]]

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Strips:
    """Horizontal strips of concrete. Sums over them integrate polynomials of the depth exactly."""

    depth_m: Floats
    thickness_m: Floats
    left_m: Floats
    right_m: Floats

    @property
    def area_m2(self) -> Floats:
        """Each strip's area, which is its weight in an integral."""
        return self.thickness_m * (self.right_m - self.left_m)


@dataclass(frozen=True)
class SectionProperties:
    area_m2: float
    centroid_depth_m: float
    inertia_m4: float
    top_m: float
    bottom_m: float

    @property
    def height_m(self) -> float:
        """The section's overall depth."""
        return self.bottom_m - self.top_m


def strips(rings: Rings, kinks_m: ArrayLike = ()) -> Strips:
    """Cuts the section into strips at Gauss points, between its corners and the integrand's kinks (depths)."""
    starts = np.concatenate([np.asarray(ring, float) for ring in rings])
    ends = np.concatenate([np.roll(np.asarray(ring, float), -1, axis=0) for ring in rings])
    levels = np.unique(np.clip(np.append(starts[:, 1], kinks_m), starts[:, 1].min(), starts[:, 1].max()))
    half = np.diff(levels)[:, None] / 2
    depths, thicknesses = (levels[:-1, None] + half * (1 + _GAUSS_POINTS)).ravel(), (half * _GAUSS_WEIGHTS).ravel()
    rows = []
    for depth, thickness in zip(depths, thicknesses, strict=True):
        cut = (starts[:, 1] < depth) != (ends[:, 1] < depth)
        share = (depth - starts[cut, 1]) / (ends[cut, 1] - starts[cut, 1])
        crossings = np.sort(starts[cut, 0] + share * (ends[cut, 0] - starts[cut, 0]))
        rows += [(depth, thickness, left, right) for left, right in crossings.reshape(-1, 2)]
    return Strips(*np.array(rows).T)


def section_properties(rings: Rings) -> SectionProperties:
    """Area, centroid and inertia about the horizontal axis of the first ring less the others. Points are in metres."""
    cut = strips(rings)
    area = float(cut.area_m2.sum())
    centroid = float(cut.area_m2 @ cut.depth_m) / area
    depths = [depth for _, depth in rings[0]]
    return SectionProperties(
        area, centroid, float(cut.area_m2 @ (cut.depth_m - centroid) ** 2), min(depths), max(depths)
    )
