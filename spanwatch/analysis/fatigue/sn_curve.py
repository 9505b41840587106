"""Fatigue strength and Palmgren-Miner damage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spanwatch.core.arrays import Floats


@dataclass(frozen=True)
class SnCurve:
    """An S-N curve with its knee at `range_mpa` and `cycles`: slope `k1` from there up, `k2` below, no cut-off."""

    range_mpa: float
    cycles: float
    k1: float
    k2: float
    gamma_s_fat: float = 1.15

    @property
    def design_range_mpa(self) -> float:
        """The design stress range at the knee."""
        return self.range_mpa / self.gamma_s_fat

    def damage(self, range_mpa: ArrayLike) -> Floats:
        """Returns the damage 1/N of one cycle of each stress range. BASt B 186, eq. 4-1 to 4-4."""
        ratio = np.asarray(range_mpa, np.float64) / self.design_range_mpa
        return np.asarray(ratio ** np.where(ratio >= 1, self.k1, self.k2) / self.cycles)


# Tendon couplers, DIN-Fachbericht 102. Other details depend on the national annex or approval: users state them.
COUPLER = SnCurve(range_mpa=80.0, cycles=1e6, k1=3.0, k2=5.0)
