"""Moments at one point of a continuous beam of constant stiffness, by the three-moment equation."""

from dataclasses import dataclass

import numpy as np

from .codes import Axles, Floats

GRID_M = 0.05
_LONGEST_VEHICLE_M = 15


@dataclass(frozen=True)
class Beam:
    """The spans, and the joint's place as a share of the second span. `load_share` of a lorry reaches this girder."""

    spans_m: tuple[float, ...]
    joint_share: float
    load_share: float = 1.0

    @property
    def joint_m(self) -> float:
        return self.spans_m[0] + self.joint_share * self.spans_m[1]

    @property
    def positions_m(self) -> Floats:
        """Places of the front axle, from the first abutment until any vehicle has left the bridge."""
        return np.arange(0, sum(self.spans_m) + _LONGEST_VEHICLE_M + 1, GRID_M)

    def _restraint(self, rotations: Floats) -> Floats:
        """The joint's moment from closing these kinks, times EI, of simply supported spans over the inner supports."""
        spans_m = np.array(self.spans_m)
        flexibility = np.diag(spans_m[:-1] + spans_m[1:]) / 3
        flexibility += (np.diag(spans_m[1:-1], 1) + np.diag(spans_m[1:-1], -1)) / 6
        weights = np.r_[1 - self.joint_share, self.joint_share, np.zeros(len(spans_m))][: len(spans_m) - 1]
        return -np.linalg.solve(flexibility, weights) @ rotations

    def influence(self, position_m: Floats) -> Floats:
        """The joint's moment in kNm per kN at these distances from the first abutment."""
        spans_m = np.array(self.spans_m)[:, None]
        left_m = np.clip(position_m - (np.cumsum(spans_m, axis=0) - spans_m), 0, spans_m)
        right_m = spans_m - left_m
        common = left_m * right_m / (6 * spans_m)
        rotations = (common * (spans_m + left_m))[:-1] + (common * (spans_m + right_m))[1:]
        simply_supported = np.minimum(left_m[1] * (1 - self.joint_share), right_m[1] * self.joint_share)
        return self.load_share * (simply_supported + self._restraint(rotations))

    def crossing_knm(self, vehicle: Axles) -> Floats:
        """The joint's moment with the vehicle's front axle at each of `positions_m`."""
        spacings_m, loads_kn = vehicle
        positions_m = self.positions_m
        behind_m = np.cumsum([0, *spacings_m])
        return sum(load * self.influence(positions_m - each) for each, load in zip(behind_m, loads_kn, strict=True))

    def distributed_knm(self, load_kn_m: float) -> tuple[float, float]:
        """Least and greatest moment of a distributed load that stands wherever it is adverse."""
        parts = self.influence(self.positions_m) * GRID_M * load_kn_m
        return float(parts[parts < 0].sum()), float(parts[parts > 0].sum())

    def gradient_factor(self) -> float:
        """The joint's moment under a warmer top, as a multiple of that in a fully restrained beam."""
        spans_m = np.array(self.spans_m)
        return float(self._restraint(-(spans_m[:-1] + spans_m[1:]) / 2))
