"""Crack before failure at one station. BASt B 186, 3.2.4 and 3.5."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from spanwatch.analysis.corrosion.capacity import Resistance, resistance, tendon_area_needed_cm2
from spanwatch.analysis.corrosion.cracking import Cracking, cracking
from spanwatch.analysis.corrosion.model import REQUIRED_GAMMA_Q, Bending, Method, Section, Station

CrackAt = Literal["bottom", "top", "slab_underside", "hidden"]
_AMPLE_WIDTH_M = 1000.0


@dataclass(frozen=True)
class Actions:
    """The moments of one direction of bending, positive in that direction."""

    dead_knm: float
    gamma_g: float
    prestress_secondary_knm: float
    cracking_temperature_knm: float
    capacity_temperature_knm: float
    frequent_traffic_knm: float
    traffic_knm: float

    @property
    def frequent_knm(self) -> float:
        """The frequent moment that cracks the section, without the secondary prestress moment."""
        return self.dead_knm + self.frequent_traffic_knm + 0.5 * self.cracking_temperature_knm

    @property
    def permanent_knm(self) -> float:
        """The moment of the capacity check without traffic."""
        return self.gamma_g * self.dead_knm + self.prestress_secondary_knm + self.capacity_temperature_knm

    @property
    def design_knm(self) -> float:
        """The moment that the cracked section must carry, with 1.1 times the traffic."""
        return self.permanent_knm + REQUIRED_GAMMA_Q * self.traffic_knm


@dataclass(frozen=True)
class BendingCheck:
    """One direction of bending. `section` is turned so that it sags, and all moments are positive that way."""

    bending: Bending
    section: Section
    method: Method
    actions: Actions
    crack_at: CrackAt
    cracking: Cracking
    # What `resistance` was found with: the area at cracking, unless `with_area` has set another.
    area_cm2: float
    resistance: Resistance
    needed_area_cm2: float | None

    @property
    def sign(self) -> int:
        """The factor that turns this check's moments back to sagging positive."""
        return 1 if self.bending == "sagging" else -1

    @property
    def residual_ratio(self) -> float:
        """The share of the intact tendon area that the check counts on."""
        return self.area_cm2 / self.section.tendons.area_cm2

    @property
    def utilisation(self) -> float | None:
        """Design moment over resistance; None where no resistance is left."""
        return self.actions.design_knm / self.resistance.moment_knm if self.resistance.moment_knm > 0 else None

    @property
    def gamma_q(self) -> float | None:
        """The factor on traffic that the section carries; None where no traffic bends it this way."""
        if self.actions.traffic_knm == 0:
            return None
        return (self.resistance.moment_knm - self.actions.permanent_knm) / self.actions.traffic_knm

    @property
    def warns(self) -> bool:
        """Whether the section still carries the design moment when it cracks."""
        return self.resistance.moment_knm >= self.actions.design_knm

    def with_area(self, area_cm2: float) -> "BendingCheck":
        """The same check with the resistance of another tendon area."""
        return replace(self, area_cm2=area_cm2, resistance=resistance(self.section, area_cm2, self.method))


@lru_cache(maxsize=4096)
def check_station(station: Station) -> tuple[BendingCheck, ...]:
    """The check of each direction in which the design moment bends the station. Raises `MethodError`."""
    directions: tuple[Bending, ...] = ("sagging", "hogging")
    loaded = [(bending, _actions(station, bending)) for bending in directions]
    return tuple(_check_bending(station, bending, actions) for bending, actions in loaded if actions.design_knm > 0)


def best_case(station: Station) -> tuple[BendingCheck, ...]:
    """The checks with each missing width taken as ample, so that a failure holds at any width. Raises `MethodError`."""
    concrete = station.section.concrete
    ample = replace(
        concrete,
        top_width_m=concrete.top_width_m or _AMPLE_WIDTH_M,
        bottom_width_m=concrete.bottom_width_m or _AMPLE_WIDTH_M,
    )
    return check_station(replace(station, section=replace(station.section, concrete=ample)))


def governing(checks: tuple[BendingCheck, ...]) -> BendingCheck | None:
    """The check with the lower gamma_q; None where nothing bends the station."""

    def safety(check: BendingCheck) -> float:
        without_traffic = math.inf if check.warns else -math.inf
        return without_traffic if check.gamma_q is None else check.gamma_q

    return min(checks, key=safety, default=None)


def all_warn(checks: tuple[BendingCheck, ...]) -> bool:
    """Whether the station cracks before it fails in every direction checked."""
    return all(check.warns for check in checks)


def _actions(station: Station, bending: Bending) -> Actions:
    moments, method = station.moments, station.method
    sign = 1 if bending == "sagging" else -1

    def adverse(pair: tuple[float, float], scale: float = 1.0) -> float:
        return max(0.0, *(sign * scale * value for value in pair))

    dead_knm = sign * moments.dead_knm
    return Actions(
        dead_knm=dead_knm,
        gamma_g=method.gamma_g if dead_knm >= 0 else method.gamma_g_favourable,
        prestress_secondary_knm=sign * moments.prestress_secondary_knm,
        cracking_temperature_knm=adverse(moments.cracking_gradients_k, moments.temperature_knm_per_k),
        capacity_temperature_knm=adverse(moments.capacity_gradients_k, moments.temperature_knm_per_k),
        frequent_traffic_knm=adverse(moments.frequent_traffic_knm),
        traffic_knm=adverse(moments.traffic_knm),
    )


def _check_bending(station: Station, bending: Bending, actions: Actions) -> BendingCheck:
    section = station.section if bending == "sagging" else station.section.upside_down()
    crack_at, fibre_depth_m = _visible_fibre(station, bending)
    cracked = cracking(section, actions.frequent_knm + actions.prestress_secondary_knm, fibre_depth_m)
    return BendingCheck(
        bending=bending,
        section=section,
        method=station.method,
        actions=actions,
        crack_at=crack_at if cracked.modulus_m3 else "hidden",
        cracking=cracked,
        area_cm2=cracked.residual_area_cm2,
        resistance=resistance(section, cracked.residual_area_cm2, station.method),
        needed_area_cm2=tendon_area_needed_cm2(section, actions.design_knm, station.method),
    )


def _visible_fibre(station: Station, bending: Bending) -> tuple[CrackAt, float]:
    """Where a crack would first be noticed, and that fibre's distance from the compressed face."""
    concrete = station.section.concrete
    if bending == "sagging":
        return "bottom", concrete.height_m
    if station.top_crack_seen:
        return "top", concrete.height_m
    if concrete.top_flange_m is None:
        return "hidden", 0.0
    return "slab_underside", concrete.height_m - concrete.top_flange_m
