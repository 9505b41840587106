"""Stirrups of obsolete shape count over a shorter lever arm. BASt B 150, eq. 155 to 162."""

from dataclasses import dataclass

from spanwatch.analysis.members.outcome import mm
from spanwatch.analysis.working import Quantity, Step
from spanwatch.core.text import Text


@dataclass(frozen=True)
class ObsoleteSet:
    """One kind of obsolete stirrup in a web."""

    a_sw_mm2_per_mm: float
    step: Step

    @property
    def z_eff_mm(self) -> float:
        """The height over which these stirrups count, in place of the lever arm."""
        return self.step.result.value


def open_stirrups(a_sw_mm2_per_mm: float, z_mm: float, l_bd_mm: float) -> ObsoleteSet:
    """Stirrups open on one side with straight ends, which count over z less the anchorage length `l_bd_mm`."""
    title = Text("Effective height of open stirrups", "Wirksame Höhe offener Bügel")
    return _set(a_sw_mm2_per_mm, title, "z - l_bd", z_mm - l_bd_mm, mm("z", z_mm), mm("l_bd", l_bd_mm))


def inserted_stirrups(a_sw_mm2_per_mm: float, z_mm: float, h_leg_mm: float, l_bd_mm: float) -> ObsoleteSet:
    """Stirrups of partial height, which count over their leg less the anchorage length, and at most over z."""
    title = Text("Effective height of inserted stirrups", "Wirksame Höhe der Steckbügel")
    inputs = mm("h_leg", h_leg_mm), mm("l_bd", l_bd_mm), mm("z", z_mm)
    return _set(a_sw_mm2_per_mm, title, "min(h_leg - l_bd, z)", min(h_leg_mm - l_bd_mm, z_mm), *inputs)


def lapped_stirrups(a_sw_mm2_per_mm: float, z_mm: float, l_b_rqd_mm: float, l_prov_mm: float) -> ObsoleteSet:
    """Two-piece stirrups, which lose what their lap `l_prov_mm` lacks of 2/3 of the basic anchorage length."""
    title = Text("Effective height of two-piece stirrups", "Wirksame Höhe zweiteiliger Bügel")
    z_eff = z_mm - max(0.0, 2 / 3 * l_b_rqd_mm - l_prov_mm)
    inputs = mm("z", z_mm), mm("l_b_rqd", l_b_rqd_mm), mm("l_prov", l_prov_mm)
    return _set(a_sw_mm2_per_mm, title, "z - max(0, 2/3 l_b_rqd - l_prov)", z_eff, *inputs)


def _set(a_sw_mm2_per_mm: float, title: Text, formula: str, z_eff_mm: float, *inputs: Quantity) -> ObsoleteSet:
    result = mm("z_eff", max(z_eff_mm, 0.0))
    step = Step(title, "BASt B 150, eq. 155-162", f"max({formula}, 0)", inputs, result, "proposal")
    return ObsoleteSet(a_sw_mm2_per_mm, step)
