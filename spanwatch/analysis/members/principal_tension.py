"""Principal tensile stress in an uncracked web: recalculation guideline of 2015, after BASt B 150, eq. 9 to 13."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spanwatch.analysis.members.outcome import Outcome, Working, mm, mpa, require_positive
from spanwatch.analysis.members.profile import Profile
from spanwatch.analysis.members.web import Prestress, require_compression
from spanwatch.analysis.working import Quantity
from spanwatch.core.text import MethodError, Text

_CLAUSE = "BASt B 150, eq. 9-13"
_EDGES = {"top": Text("top", "oberen"), "bottom": Text("bottom", "unteren")}


@dataclass(frozen=True)
class UncrackedWeb:
    """A web and its concrete. `stirrup_ratio` is rho_w / rho_w,min; `flanges` may name "top" and "bottom"."""

    profile: Profile
    f_ck_mpa: float
    f_ctm_mpa: float
    f_ctk005_mpa: float
    stirrup_ratio: float
    w_t_mm3: float | None = None
    flanges: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_positive(f_ck=self.f_ck_mpa, f_ctm=self.f_ctm_mpa, f_ctk005=self.f_ctk005_mpa)


@dataclass(frozen=True)
class Actions:
    """One ultimate combination without the primary effects of the prestress. Compression and sagging are positive."""

    name: str
    v_ed0_kn: float
    m_ed0_knm: float
    t_ed_knm: float = 0.0
    axial_kn: float = 0.0


def principal_tension(
    web: UncrackedWeb, prestress: Prestress, combinations: Sequence[Actions], *, loss: float = 0.0
) -> Outcome:
    """The check of the worst combination, after losing a share `loss` of the prestress. BASt B 150, eq. 9 to 13.

    Its resistance is the shear force that reaches the limit beside the combination's other actions.
    """
    sigma_cp = (1 - loss) * prestress.force_kn * 1e3 / web.profile.area_mm2
    limit = (0.15 + 0.05 * min(max(2 * web.stirrup_ratio - 1, 0), 1)) * web.f_ck_mpa
    if sigma_cp > limit * (1 + 1e-12):
        english = "The prestress of {stress:.2f} MPa exceeds the {limit:.2f} MPa up to which the uncracked check holds"
        german = "Die Vorspannung von {stress:.2f} MPa liegt über der Anwendungsgrenze von {limit:.2f} MPa"
        raise MethodError(Text(english, german, stress=sigma_cp, limit=limit))
    outcomes = [_combination(web, prestress, actions, loss) for actions in combinations]
    return max(outcomes, key=lambda outcome: outcome.utilisation)


def needs_no_check(profile: Profile, bearing_distance_mm: float) -> bool:
    """Whether the section lies before the point where a line at 45° from the bearing's edge meets the centroid."""
    return bearing_distance_mm < profile.height_mm - profile.centroid_depth_mm


def _combination(web: UncrackedWeb, prestress: Prestress, actions: Actions, loss: float) -> Outcome:
    profile, levels, working = web.profile, web.profile.levels, Working("rule")
    n_kn = -((1 - loss) * prestress.force_kn + actions.axial_kn)  # tension is positive from here on
    m_knm = prestress.net_moment_knm(actions.m_ed0_knm, loss)
    v_kn = prestress.net_shear_kn(actions.v_ed0_kn, loss)
    mean_mpa, mpa_per_mm = n_kn * 1e3 / profile.area_mm2, m_knm * 1e6 / profile.inertia_mm4
    require_compression(-mean_mpa)
    _require_uncracked_edges(web, actions.name, mean_mpa, mpa_per_mm, working)
    strength = _strength_mpa(web, working)

    z = levels.depth_mm - profile.centroid_depth_mm
    sigma_x = mean_mpa + mpa_per_mm * z
    mpa_per_kn = 1e3 * levels.first_moment_mm3 / (profile.inertia_mm4 * levels.net_width_mm)
    tau_t = _torsion_mpa(web, actions.t_ed_knm)
    tau = abs(v_kn) * mpa_per_kn + tau_t
    sigma_1 = sigma_x / 2 + np.hypot(sigma_x / 2, tau)
    i = int(sigma_1.argmax())
    utilisation = float(sigma_1[i]) / strength

    inertia = Quantity("I_y", profile.inertia_mm4, "mm⁴")
    normal, shear, principal = mpa("sigma_x", float(sigma_x[i])), mpa("tau", float(tau[i])), float(sigma_1[i])
    working.add(
        Text("Normal stress at the worst level", "Längsspannung in der maßgebenden Faser"),
        _CLAUSE,
        "N_Ed / A_c + M_Ed z_i / I_y",
        normal,
        *(Quantity("N_Ed", n_kn, "kN"), Quantity("A_c", profile.area_mm2, "mm²"), Quantity("M_Ed", m_knm, "kNm")),
        *(mm("z_i", float(z[i])), inertia),
    )
    working.add(
        Text("Shear stress at the worst level", "Schubspannung in der maßgebenden Faser"),
        _CLAUSE,
        "|V_Ed| S_i / (I_y b_w_i) + |T_Ed| / W_T",
        shear,
        *(Quantity("V_Ed", v_kn, "kN"), Quantity("S_i", float(levels.first_moment_mm3[i]), "mm³"), inertia),
        *(mm("b_w_i", float(levels.net_width_mm[i])), mpa("|T_Ed| / W_T", tau_t)),
    )
    title, formula = Text("Principal tensile stress", "Hauptzugspannung"), "sigma_x / 2 + sqrt(sigma_x^2 / 4 + tau^2)"
    working.add(title, _CLAUSE, formula, mpa("sigma_1", principal), normal, shear)
    inputs = mpa("sigma_1", principal), mpa("sigma_1_lim", strength)
    working.add(
        Text("Utilisation", "Ausnutzung"), _CLAUSE, "sigma_1 / sigma_1_lim", Quantity("eta", utilisation), *inputs
    )

    spare_mpa = np.sqrt(strength * np.maximum(strength - sigma_x, 0)) - tau_t
    resistance_kn = max(float(np.min(spare_mpa / np.maximum(mpa_per_kn, 1e-30))), 0.0)
    english = "principal tension {depth:.0f} mm below the top, combination {name}"
    german = "Hauptzugspannung {depth:.0f} mm unter der Oberkante, Kombination {name}"
    governed_by = Text(english, german, depth=float(levels.depth_mm[i]), name=actions.name)
    return Outcome(v_kn, resistance_kn, utilisation, governed_by, tuple(working.steps))


def _torsion_mpa(web: UncrackedWeb, t_ed_knm: float) -> float:
    if not t_ed_knm:
        return 0.0
    w_t_mm3 = web.w_t_mm3 or 0.0
    require_positive(W_T=w_t_mm3)
    return abs(t_ed_knm) * 1e6 / w_t_mm3


def _strength_mpa(web: UncrackedWeb, working: Working) -> float:
    k_1, alpha_ct = (0.8, 0.85) if web.stirrup_ratio < 0.5 else (1.0, 1.0)
    strength = k_1 * alpha_ct * web.f_ctk005_mpa / 1.5
    working.add(
        Text("Limit of the principal tensile stress", "Grenzwert der Hauptzugspannung"),
        _CLAUSE,
        "k_1 alpha_ct f_ctk005 / 1.5",
        mpa("sigma_1_lim", strength),
        *(Quantity("k_1", k_1), Quantity("alpha_ct", alpha_ct), mpa("f_ctk005", web.f_ctk005_mpa)),
    )
    return strength


def _require_uncracked_edges(
    web: UncrackedWeb, name: str, mean_mpa: float, mpa_per_mm: float, working: Working
) -> None:
    """A flange may reach f_ctm. Any other edge has the older limit of DIN-Fachbericht 102 (eq. 1)."""
    edge = "bottom" if mpa_per_mm >= 0 else "top"
    z = (web.profile.height_mm if edge == "bottom" else 0.0) - web.profile.centroid_depth_mm
    stress = mean_mpa + mpa_per_mm * z
    limit = web.f_ctm_mpa if edge in web.flanges else min(web.f_ctk005_mpa, 2.7) / 1.8
    if stress > limit:
        english = "In combination {name} the {edge} edge cracks: {stress:.2f} MPa of tension against {limit:.2f} MPa"
        german = "In Kombination {name} reißt der Beton am {edge} Rand: {stress:.2f} MPa Zug gegen {limit:.2f} MPa"
        raise MethodError(Text(english, german, name=name, edge=_EDGES[edge], stress=stress, limit=limit))
    working.add(
        Text("Largest edge stress, tension positive", "Größte Randspannung, Zug positiv"),
        _CLAUSE if edge in web.flanges else "BASt B 150, eq. 1",
        "N_Ed / A_c + M_Ed z / I_y <= limit",
        mpa("sigma_edge", stress),
        *(mpa("N_Ed / A_c", mean_mpa), mpa("M_Ed z / I_y", mpa_per_mm * z), mpa("limit", limit)),
    )
