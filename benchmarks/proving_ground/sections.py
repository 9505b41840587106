"""Cross-sections as stacks of rectangles, and the tendon stress in a section whose concrete takes no tension."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .codes import Floats

CONCRETE_MPA = 35_000.0
STEEL_MPA = 195_000.0


@dataclass(frozen=True)
class Section:
    """Rectangles from the top down, as (thickness, width) in m. The middle one of a box is its two webs together."""

    deck: str
    layers: tuple[tuple[float, float], ...]

    @property
    def edges_m(self) -> Floats:
        return np.cumsum([0.0, *(thickness for thickness, _ in self.layers)])

    @property
    def widths_m(self) -> Floats:
        return np.array([width for _, width in self.layers])

    @property
    def depth_m(self) -> float:
        return float(self.edges_m[-1])

    @property
    def area_m2(self) -> float:
        return float(self.widths_m @ np.diff(self.edges_m))

    @property
    def centroid_m(self) -> float:
        return float(self.widths_m @ np.diff(self.edges_m**2)) / 2 / self.area_m2

    @property
    def inertia_m4(self) -> float:
        return float(self.widths_m @ np.diff((self.edges_m - self.centroid_m) ** 3)) / 3

    def upside_down(self) -> "Section":
        return Section(self.deck, self.layers[::-1])


@dataclass(frozen=True)
class Steel:
    """The coupled tendons, and bars near both faces. `sign` is 1 for tendons at the bottom and -1 at the top."""

    sign: int
    tendon_m2: float
    tendon_depth_m: float  # from the face opposite the one that opens
    prestress_mpa: float
    bars_m2: float


@dataclass(frozen=True)
class Curve:
    """Tendon stress by rising moment, sagging positive."""

    moment_knm: Floats
    stress_mpa: Floats
    decompression_knm: float

    def __call__(self, moment_knm: ArrayLike) -> Floats:
        return np.interp(moment_knm, self.moment_knm, self.stress_mpa)


def stress_curve(section: Section, steel: Steel, prestress: float) -> Curve:
    """The curve for plane sections and linear materials, with the tendons at a share of their prestress."""
    if steel.sign < 0:
        section = section.upside_down()
    depth_m, edges_m = section.depth_m, section.edges_m
    steel_depths_m = np.array([steel.tendon_depth_m, 0.05 * depth_m, 0.95 * depth_m])
    steel_m2 = np.array([steel.tendon_m2, steel.bars_m2, steel.bars_m2])
    force_mn = prestress * steel.prestress_mpa * steel.tendon_m2

    def resultants(top: Floats, bottom: Floats) -> tuple[Floats, Floats, Floats]:
        """Force, moment about the top and tendon strain that these strains of the faces cause, without prestress."""
        top, slope = top[:, None], ((bottom - top) / depth_m)[:, None]
        neutral_m = -top / slope
        ends_m = np.where(slope > 0, np.minimum(edges_m, neutral_m), np.maximum(edges_m, neutral_m))
        first, second, third = (np.diff(ends_m**power) / power for power in (1, 2, 3))
        strain = top + slope * steel_depths_m
        force = CONCRETE_MPA * (top * first + slope * second) @ section.widths_m + STEEL_MPA * strain @ steel_m2
        moment = CONCRETE_MPA * (top * second + slope * third) @ section.widths_m
        return force, moment + STEEL_MPA * (strain * steel_depths_m) @ steel_m2, strain[:, 0]

    def balanced(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
        """Moment and tendon stress with each strain shape scaled to balance the prestress, where it can."""
        force, moment, strain = resultants(top, bottom)
        scale = -force_mn / force[force < 0]
        moment_knm = 1000 * (scale * moment[force < 0] + force_mn * steel.tendon_depth_m)
        return moment_knm, prestress * steel.prestress_mpa + STEEL_MPA * scale * strain[force < 0]

    # One face is compressed, and the other goes from the same compression far into tension.
    other = np.geomspace(1e-3, 300, 1500) - 1
    pressed = np.full_like(other, -1.0)
    moment_knm, stress_mpa = balanced(np.r_[other[::-1], pressed], np.r_[pressed, other])
    decompression_knm = float(balanced(np.array([-1.0]), np.array([0.0]))[0][0])
    return Curve(steel.sign * moment_knm[:: steel.sign], stress_mpa[:: steel.sign], steel.sign * decompression_knm)
