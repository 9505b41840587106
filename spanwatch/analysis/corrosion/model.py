"""What the crack-before-failure check knows about a station.

Depths are measured down from the top face, and sagging moments are positive.
"""

from dataclasses import dataclass, replace
from typing import Literal

Rules = Literal["2011", "2023"]
Bending = Literal["sagging", "hogging"]
Capacity = Literal["simplified", "exact"]

REQUIRED_GAMMA_Q = 1.1
KN_PER_MPA_CM2 = 0.1
KN_PER_MPA_M2 = 1000.0
ROUNDING = 1e-9  # keeps 5.9999999999 tendons or wires, an artefact of division, from being rounded down to 5
# Yield strength of the reinforcing steels BSt I to IV.
REBAR_F_Y_MPA = {"I": 242.0, "II": 396.0, "III": 462.0, "IV": 550.0}
# Linear temperature differences of the 2011 rules: bottom warmer, top warmer.
GRADIENTS_2011_K = (-3.5, 7.0)


def mean_tensile_strength_mpa(f_ck_mpa: float) -> float:
    """The mean tensile strength 0.30 f_ck^(2/3). Strong concrete cracks later, so a lower fractile would be unsafe."""
    return float(0.30 * f_ck_mpa ** (2 / 3))


def design_strength_2023_mpa(f_ck_mpa: float) -> float:
    """f_c = 0.85 f_ck / 1.3, the accidental design value proposed in BASt B 186."""
    return 0.85 * f_ck_mpa / 1.3


@dataclass(frozen=True)
class Concrete:
    """The uncracked section, and the flanges and webs that can form its compression zone."""

    area_m2: float
    inertia_m4: float
    centroid_depth_m: float
    height_m: float
    f_ctm_mpa: float
    f_c_mpa: float
    top_width_m: float | None = None
    top_flange_m: float | None = None
    web_width_m: float | None = None
    bottom_width_m: float | None = None
    bottom_flange_m: float | None = None


@dataclass(frozen=True)
class Tendons:
    """The bonded tendons whose wires may break."""

    area_cm2: float
    depth_m: float
    stress_mpa: float
    f_p02_mpa: float
    modulus_mpa: float = 205_000.0


@dataclass(frozen=True)
class Bars:
    """One layer of reinforcing bars."""

    area_cm2: float
    depth_m: float
    f_y_mpa: float


@dataclass(frozen=True)
class ExternalTendons:
    """Unbonded tendons that are not at risk, taken as a constant force."""

    force_kn: float = 0.0
    depth_m: float = 0.0


@dataclass(frozen=True)
class Section:
    concrete: Concrete
    tendons: Tendons
    bars: tuple[Bars, ...] = ()
    external: ExternalTendons = ExternalTendons()

    def upside_down(self) -> "Section":
        """The section that sags when this one hogs."""
        concrete, height_m = self.concrete, self.concrete.height_m
        return Section(
            replace(
                concrete,
                centroid_depth_m=height_m - concrete.centroid_depth_m,
                top_width_m=concrete.bottom_width_m,
                top_flange_m=concrete.bottom_flange_m,
                bottom_width_m=concrete.top_width_m,
                bottom_flange_m=concrete.top_flange_m,
            ),
            replace(self.tendons, depth_m=height_m - self.tendons.depth_m),
            tuple(replace(layer, depth_m=height_m - layer.depth_m) for layer in self.bars),
            replace(self.external, depth_m=height_m - self.external.depth_m),
        )


@dataclass(frozen=True)
class Moments:
    """Characteristic moments. Pairs are (most hogging, most sagging)."""

    dead_knm: float
    traffic_knm: tuple[float, float]
    frequent_traffic_knm: tuple[float, float]
    prestress_secondary_knm: float = 0.0
    temperature_knm_per_k: float = 0.0
    # (bottom warmer, top warmer). The two checks take different values once measurements come in.
    cracking_gradients_k: tuple[float, float] = GRADIENTS_2011_K
    capacity_gradients_k: tuple[float, float] = GRADIENTS_2011_K


@dataclass(frozen=True)
class Method:
    """The edition of the rules, the capacity model, and the factors on adverse and favourable dead load."""

    rules: Rules = "2011"
    capacity: Capacity = "simplified"
    gamma_g: float = 1.0
    gamma_g_favourable: float = 0.9

    @property
    def steel_strain_limit(self) -> float:
        """The limit on the bars' strain and on the tendons' strain beyond their pre-strain, as a plain ratio."""
        return 0.005 if self.rules == "2011" else 0.025


@dataclass(frozen=True)
class Station:
    """A section with its moments. `top_crack_seen`: the top face is bare, or a sensor watches it."""

    section: Section
    moments: Moments
    method: Method = Method()
    top_crack_seen: bool = False
