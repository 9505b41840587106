"""An uncracked section given by its width over the depth."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from spanwatch.core.arrays import Floats
from spanwatch.core.text import MethodError, Text

_LEVELS = 201


@dataclass(frozen=True)
class Levels:
    """The levels at which a web is checked."""

    depth_mm: Floats
    net_width_mm: Floats
    first_moment_mm3: Floats


@dataclass(frozen=True)
class Profile:
    """A section as (depth, width) pairs from the top down, linear between. Ducts are (from depth, to depth, width).

    Ducts narrow the web that carries shear; area and inertia are those of the gross section.
    """

    widths_mm: tuple[tuple[float, float], ...]
    web_depths_mm: tuple[float, float] | None = None
    ducts_mm: tuple[tuple[float, float, float], ...] = ()

    @property
    def height_mm(self) -> float:
        """The section's overall depth."""
        return self.widths_mm[-1][0]

    @cached_property
    def area_mm2(self) -> float:
        """The gross area."""
        return float(self._moment(0, 0.0, self.height_mm))

    @cached_property
    def centroid_depth_mm(self) -> float:
        """The centroid's depth below the top."""
        return float(self._moment(1, 0.0, self.height_mm)) / self.area_mm2

    @cached_property
    def inertia_mm4(self) -> float:
        """The second moment of area about the horizontal centroidal axis."""
        return float(self._moment(2, self.centroid_depth_mm, self.height_mm))

    @cached_property
    def levels(self) -> Levels:
        """The levels to check: evenly spaced, plus the centroid, corners and ends of ducts, where stress can peak."""
        top, bottom = self.web_depths_mm or (0.0, self.height_mm)
        marks = [self.centroid_depth_mm, *(depth for depth, _ in self.widths_mm)]
        marks += [depth for duct in self.ducts_mm for depth in duct[:2]]
        depth = np.union1d(np.linspace(top, bottom, _LEVELS), [mark for mark in marks if top <= mark <= bottom])
        width = np.full_like(depth, np.inf)
        for upper, lower, upper_width, slope in self._strips():
            inside = (depth >= upper) & (depth <= lower)
            width[inside] = np.minimum(width[inside], upper_width + slope * (depth[inside] - upper))
        for upper, lower, duct_width in self.ducts_mm:
            width[(depth >= upper) & (depth <= lower)] -= duct_width
        if width.min() <= 0:
            english = "The ducts leave no web at a depth of {depth:.0f} mm"
            german = "Die Hüllrohre lassen in {depth:.0f} mm Tiefe keinen Steg übrig"
            raise MethodError(Text(english, german, depth=float(depth[width.argmin()])))
        return Levels(depth, width, np.abs(self._moment(1, self.centroid_depth_mm, depth)))

    def _strips(self) -> list[tuple[float, float, float, float]]:
        return [(a, b, w_a, (w_b - w_a) / (b - a)) for (a, w_a), (b, w_b) in pairwise(self.widths_mm) if b > a]

    def _moment(self, order: int, about_mm: float, down_to_mm: Floats | float) -> Floats:
        """The integral of width · (depth - about)^order from the top down to each depth."""
        total = np.zeros(np.shape(down_to_mm))
        for upper, lower, upper_width, slope in self._strips():
            start, end = upper - about_mm, np.clip(down_to_mm, upper, lower) - about_mm
            for factor, power in ((upper_width - slope * start, order + 1), (slope, order + 2)):
                total += factor * (end**power - start**power) / power
        return total
