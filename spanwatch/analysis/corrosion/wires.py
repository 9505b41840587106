"""What known wire breaks leave of a station's margin. Spanwatch's own method.

Breaks from before the records began are unknown, so every figure is an upper bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from spanwatch.analysis.corrosion.model import ROUNDING
from spanwatch.analysis.corrosion.station import BendingCheck, governing


@dataclass(frozen=True)
class WireMargin:
    remaining_area_cm2: float
    # Further wires that may break first. None where that never happens, even with every wire broken.
    wires_until_cracking: int | None
    wires_until_limit: int | None
    # With the remaining area.
    gamma_q: float | None
    used_up: bool


def stations_near(x_m: Sequence[float], break_x_m: float, reach_m: float) -> list[int]:
    """Indices of the stations that lose the wire: all within reach, and in any case the nearest."""
    distances_m = [abs(x - break_x_m) for x in x_m]
    limit_m = max(reach_m, min(distances_m, default=0.0)) + ROUNDING
    return [index for index, distance_m in enumerate(distances_m) if distance_m <= limit_m]


def wire_margin(checks: Sequence[BendingCheck], broken_wires: int, wire_area_cm2: float) -> WireMargin:
    """The wires left until a crack shows, and until gamma_q falls to 1.1, in the direction that gets there first."""
    remaining_cm2 = max(checks[0].section.tendons.area_cm2 - broken_wires * wire_area_cm2, 0.0)

    def wires_above(area_cm2: float) -> int | None:
        spare_cm2 = max(remaining_cm2 - area_cm2, 0.0)
        return math.floor(spare_cm2 / wire_area_cm2 + ROUNDING) if area_cm2 > 0 else None

    until_cracking = wires_above(max(check.cracking.residual_area_cm2 for check in checks))
    until_limit = wires_above(max(math.inf if c.needed_area_cm2 is None else c.needed_area_cm2 for c in checks))
    now = governing(tuple(check.with_area(remaining_cm2) for check in checks))
    gamma_q = now.gamma_q if now else None
    return WireMargin(remaining_cm2, until_cracking, until_limit, gamma_q, 0 in (until_cracking, until_limit))
