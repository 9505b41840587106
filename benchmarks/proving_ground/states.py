"""The joint's true state, and the state that the engineer's calculation assumed."""

from dataclasses import dataclass, replace

import numpy as np

from .bridges import Bridge
from .sections import Curve, Steel, stress_curve
from .traffic import Traffic

CALCULATED_PRESTRESS = 0.75
OPENING = ("as_calculated", "earlier", "later")
WORSENING = ("losing_prestress", "heavier_traffic")
KINDS = ("shut", *OPENING, "always_open", *WORSENING)


@dataclass(frozen=True)
class State:
    """The true curve, the permanent moment and the traffic at one time."""

    curve: Curve
    permanent_knm: float
    traffic: Traffic


@dataclass(frozen=True)
class Joint:
    """A joint before and after `change_s`. The two differ only if it gets worse.

    An opening gradient is the one at which the joint decompresses without traffic.
    """

    kind: str
    steel: Steel
    calculated_opening_k: float
    opening_k: float
    before: State
    after: State
    change_s: float


def heavier(rng: np.random.Generator, traffic: Traffic) -> Traffic:
    """The traffic after a diversion: more lorries, and fuller ones."""
    lorries_per_year = min(traffic.lorries_per_year * rng.uniform(1.3, 3), 4e6)
    return replace(traffic, lorries_per_year=lorries_per_year, mean_load=traffic.mean_load * rng.uniform(1.1, 1.35))


def _openings_k(rng: np.random.Generator, bridge: Bridge, kind: str) -> tuple[float, float]:
    """True and calculated opening gradient, both times the bridge's sign, so that more is always later."""
    least, usual, most = np.quantile(bridge.sign * bridge.year[1], [0, 0.5, 1])
    lorry_k = bridge.sign * bridge.roadway.crossings_knm / bridge.knm_per_k
    if kind == "shut":
        true = most + 1.6 * lorry_k.max() + rng.uniform(0, 4)
        return true, rng.uniform(usual - 2, true)
    if kind == "always_open":
        return least + lorry_k.min() - rng.uniform(0, 10), rng.uniform(least, most + 6)
    true = rng.uniform(usual - 2, most + 1)
    if kind == "earlier":
        return true, true + rng.uniform(2, 12)
    return true, true - rng.uniform(2, 10) if kind == "later" else true


def is_monotonic(bridge: Bridge, state: State) -> bool:
    """Whether the tendon stress follows the moment one way in service. It turns where the other face opens wide."""
    gradients_knm, lorries_knm = bridge.knm_per_k * bridge.year[1], 1.3 * bridge.roadway.crossings_knm
    moments_knm = np.linspace(gradients_knm.min() + lorries_knm.min(), gradients_knm.max() + lorries_knm.max())
    return bool(np.all(bridge.sign * np.diff(state.curve(state.permanent_knm + moments_knm)) > 0))


def draw_joint(
    rng: np.random.Generator, bridge: Bridge, steel: Steel, kind: str, change_s: float, final_traffic: Traffic
) -> Joint:
    """A joint of this kind. Where it differs from the calculation, both prestress and permanent moment do."""
    true, calculated = _openings_k(rng, bridge, kind)
    calculated_curve = stress_curve(bridge.section, steel, CALCULATED_PRESTRESS)
    explained = rng.random() * (true - calculated) * bridge.knm_per_k / abs(calculated_curve.decompression_knm)
    prestress = float(np.clip(CALCULATED_PRESTRESS * (1 + explained), 0.55, 1.0))
    curve = stress_curve(bridge.section, steel, prestress)
    before = State(curve, curve.decompression_knm - bridge.sign * true * bridge.knm_per_k, bridge.traffic[-1])
    if kind == "losing_prestress":
        curve = stress_curve(bridge.section, steel, prestress * rng.uniform(0.6, 0.9))
    after = State(curve, before.permanent_knm, final_traffic)
    return Joint(kind, steel, float(bridge.sign * calculated), float(bridge.sign * true), before, after, change_s)
