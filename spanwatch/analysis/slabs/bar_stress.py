"""Stress in the bars of a cracked deck slab under bending and membrane force. After ASTRA report 695 (2019).

Both methods come from plasticity theory and are only rough for elastic stresses: they are screening values.
"""

from dataclasses import dataclass
from typing import Literal

from spanwatch.analysis.members.outcome import Working, mm, mpa, require_positive, require_within
from spanwatch.analysis.working import Quantity, Step
from spanwatch.core.text import MethodError, Text


def concrete_modulus_mpa(f_cc_mpa: float) -> float:
    """E_c from the cylinder strength. ASTRA 695, 2.3.1; it ran high for that report's specimen."""
    return float(10_000 * f_cc_mpa ** (1 / 3))


def bond_stress_mpa(f_cc_mpa: float) -> float:
    """The bond stress of an elastic bar: twice the concrete's tensile strength. ASTRA 695, eq. 2.8."""
    return float(0.6 * f_cc_mpa ** (2 / 3))


def bond_relief_mpa(f_cc_mpa: float, crack_distance_mm: float, bar_diameter_mm: float) -> float:
    """How much less than at the crack a bar carries at this distance from it. Tension chord model, first loading."""
    return 4 * bond_stress_mpa(f_cc_mpa) * crack_distance_mm / bar_diameter_mm


@dataclass(frozen=True)
class Strip:
    """A metre of slab with one layer of bars in tension."""

    h_mm: float
    d_mm: float
    a_s_mm2_per_m: float
    steel_modulus_mpa: float
    concrete_modulus_mpa: float

    def __post_init__(self) -> None:
        require_positive(h=self.h_mm, a_s=self.a_s_mm2_per_m, E_s=self.steel_modulus_mpa, E_c=self.concrete_modulus_mpa)
        require_within(mm("d", self.d_mm), self.h_mm / 2, self.h_mm)


@dataclass(frozen=True)
class Forces:
    """Per metre, in the bars' direction. A positive moment stretches the bars; membrane tension is positive."""

    m_knm_per_m: float
    n_kn_per_m: float = 0.0
    m_xy_knm_per_m: float = 0.0
    n_xy_kn_per_m: float = 0.0


@dataclass(frozen=True)
class BarStress:
    """The bar's stress at a crack. A bar that is not in tension has no compression zone of its own."""

    state: Literal["cracked", "bar_in_compression"]
    stress_mpa: float
    compression_zone_mm: float | None
    sandwich_mpa: float


@dataclass(frozen=True)
class CalculatedRange:
    """The stress range between two loads, each solved by itself since the response is not linear."""

    range_mpa: float
    sandwich_range_mpa: float
    lower: BarStress
    upper: BarStress
    steps: tuple[Step, ...]


def bar_stress(strip: Strip, forces: Forces) -> BarStress:
    """The bar's stress at a crack, tension positive. ASTRA 695, eq. 2.18 and 2.19; sandwich model eq. 2.20, 2.21."""
    m, n = _normal_forces(forces)
    h, d, a_s = strip.h_mm, strip.d_mm, strip.a_s_mm2_per_m / 1e3
    ratio = strip.steel_modulus_mpa / strip.concrete_modulus_mpa
    m_s = m - n * (d - h / 2)
    if m_s <= 0 and n > 0:
        english = "Membrane tension cracks the slab right through, so one layer of bars does not fix the stress"
        german = "Der Membranzug reißt die Platte durch; eine Bewehrungslage allein bestimmt die Spannung nicht"
        raise MethodError(Text(english, german))
    sandwich = _sandwich_mpa(strip, forces)
    if m_s <= 0 or 1.5 * m_s / d + n <= 0:
        uncracked = ratio * (n / h + m * (d - h / 2) / (h**3 / 12))
        return BarStress("bar_in_compression", min(uncracked, 0.0), None, sandwich)
    # Equilibrium gives less stress than compatibility for a shallow zone, and more for a deep one.
    shallow, deep = 0.0, d
    for _ in range(60):
        x = (shallow + deep) / 2
        compression = m_s / (d - x / 3)
        stress = (compression + n) / a_s
        shallow, deep = (x, deep) if stress < ratio * 2 * compression * (d - x) / x**2 else (shallow, x)
    return BarStress("cracked", stress, x, sandwich)


def calculated_range(strip: Strip, lower: Forces, upper: Forces, yield_mpa: float | None = None) -> CalculatedRange:
    """The stress range at a crack between two loads, after ASTRA 695, 2.6. Raises `MethodError` above `yield_mpa`."""
    working = Working("screening")
    low = _at_load(strip, lower, Text("lower", "Unterlast"), working)
    high = _at_load(strip, upper, Text("upper", "Oberlast"), working)
    peak = max(low.stress_mpa, high.stress_mpa)
    if yield_mpa is not None and peak > yield_mpa:
        english = "The calculated bar stress of {stress:.0f} MPa exceeds the yield stress of {limit:.0f} MPa"
        german = "Die berechnete Stahlspannung von {stress:.0f} MPa liegt über der Fließgrenze von {limit:.0f} MPa"
        raise MethodError(Text(english, german, stress=peak, limit=yield_mpa))
    range_mpa = abs(high.stress_mpa - low.stress_mpa)
    working.add(
        Text("Calculated stress range", "Berechnete Spannungsschwingbreite"),
        "cf. ASTRA 695, 2.6",
        "|sigma_upper - sigma_lower|",
        mpa("Delta_sigma", range_mpa),
        *(mpa("sigma_upper", high.stress_mpa), mpa("sigma_lower", low.stress_mpa)),
    )
    return CalculatedRange(range_mpa, abs(high.sandwich_mpa - low.sandwich_mpa), low, high, tuple(working.steps))


def _normal_forces(forces: Forces) -> tuple[float, float]:
    """Moment in N mm/mm and membrane force in N/mm."""
    return (forces.m_knm_per_m + abs(forces.m_xy_knm_per_m)) * 1e3, forces.n_kn_per_m + abs(forces.n_xy_kn_per_m)


def _sandwich_mpa(strip: Strip, forces: Forces) -> float:
    """Eq. 2.20 and 2.21. Shear in the tension cover goes to the bars through struts at 45°."""
    z = 0.85 * strip.d_mm
    force = forces.m_knm_per_m * 1e3 / z + forces.n_kn_per_m / 2
    shear = forces.m_xy_knm_per_m * 1e3 / z + forces.n_xy_kn_per_m / 2
    return max(force + abs(shear), 0.0) * 1e3 / strip.a_s_mm2_per_m


def _at_load(strip: Strip, forces: Forces, load: Text, working: Working) -> BarStress:
    result = bar_stress(strip, forces)
    m, n = _normal_forces(forces)
    inputs = [Quantity("m", m / 1e3, "kNm/m"), Quantity("n", n, "kN/m"), mm("d", strip.d_mm), mm("h", strip.h_mm)]
    if result.compression_zone_mm is None:
        formula = "min(E_s / E_c (n / h + 12 m (d - h / 2) / h^3), 0)"
        inputs += [mpa("E_s", strip.steel_modulus_mpa), mpa("E_c", strip.concrete_modulus_mpa)]
    else:
        formula = "((m - n (d - h / 2)) / (d - x / 3) + n) / a_s"
        inputs += [mm("x", result.compression_zone_mm), Quantity("a_s", strip.a_s_mm2_per_m, "mm²/m")]
    title = Text("Bar stress at the {load} load", "Stahlspannung bei {load}", load=load)
    working.add(title, "cf. ASTRA 695, eq. 2.18, 2.19", formula, mpa(f"sigma_{load}", result.stress_mpa), *inputs)
    return result
