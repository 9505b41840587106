"""Elastic shear buckling of a flat, uncracked, isotropic panel. After Vojvodic, TU Graz, 2015, section 2.2.3.

For screening only: the two UHPFRC test panels of that thesis reached 39 % and 21 % of the value for hinged edges.
"""

from dataclasses import dataclass
from math import inf, pi, sqrt

from spanwatch.analysis.members.outcome import Working, mm, mpa, require_positive, require_within, untested
from spanwatch.analysis.working import Quantity, Step
from spanwatch.core.text import Text

_CLAUSE = "Vojvodic 2015, 2.2.3"


@dataclass(frozen=True)
class Buckling:
    """Critical values for hinged and for clamped edges. Neither is a capacity. Forces act on the short edge."""

    tau_cr_hinged_mpa: float
    tau_cr_clamped_mpa: float
    v_cr_hinged_kn: float
    v_cr_clamped_kn: float
    shear_modulus_mpa: float
    steps: tuple[Step, ...]
    notes: tuple[Text, ...]


def elastic_shear_buckling(
    a_mm: float, b_mm: float, t_mm: float, modulus_mpa: float, poisson: float, *, bending_ratio: float = 0.0
) -> Buckling:
    """The critical shear of a panel with long side a and thickness t. `bending_ratio` is sigma / sigma_cr."""
    require_positive(a=a_mm, b=b_mm, t=t_mm, E=modulus_mpa)
    aspect, slenderness = Quantity("a / b", a_mm / b_mm), Quantity("b / t", b_mm / t_mm)
    bending = Quantity("sigma / sigma_cr", bending_ratio)
    require_within(aspect, 1, inf)
    require_within(slenderness, 20, 1000)  # thin-plate theory
    require_within(Quantity("nu", poisson), 0, 0.5)
    require_within(bending, 0, 0.999)
    working = Working("screening")
    sigma_e = pi**2 * modulus_mpa * t_mm**2 / (12 * (1 - poisson**2) * b_mm**2)
    working.add(
        Text("Euler stress of the plate", "Eulerspannung der Platte"),
        _CLAUSE,
        "pi^2 E t^2 / (12 (1 - nu^2) b^2)",
        mpa("sigma_E", sigma_e),
        *(mpa("E", modulus_mpa), mm("t", t_mm), Quantity("nu", poisson), mm("b", b_mm)),
    )

    def critical_mpa(edges: Text, constant: float, factor: float) -> float:
        tau = (constant + factor / aspect.value**2) * sigma_e * sqrt(1 - bending_ratio**2)
        title = Text("Critical shear stress, {edges} edges", "Ideale Schubbeulspannung, Ränder {edges}", edges=edges)
        formula = f"({constant} + {factor} / (a / b)^2) sigma_E sqrt(1 - (sigma / sigma_cr)^2)"
        working.add(title, _CLAUSE, formula, mpa(f"tau_cr_{edges}", tau), aspect, mpa("sigma_E", sigma_e), bending)
        return tau

    hinged = critical_mpa(Text("hinged", "gelenkig"), 5.34, 4)
    clamped = critical_mpa(Text("clamped", "eingespannt"), 8.98, 5.6)
    kn_per_mpa = b_mm * t_mm / 1e3
    shear_modulus = modulus_mpa / (2 * (1 + poisson))
    notes = (NO_CAPACITY, *untested(slenderness, 73, 327))
    return Buckling(
        hinged, clamped, hinged * kn_per_mpa, clamped * kn_per_mpa, shear_modulus, tuple(working.steps), notes
    )


NO_CAPACITY = Text(
    "A screening value, not a capacity: test panels reached only 39 % and 21 % of the value for hinged edges",
    "Ein Orientierungswert, keine Tragfähigkeit: Versuchskörper erreichten nur 39 % und 21 % des Werts für gelenkige "
    "Ränder",
)
