"""Makes one draw from a seed: a bridge, the true state of its joint, a campaign, and the truth."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from . import classes, states
from .baselines import Baseline, check, draw_baseline
from .bridges import Bridge, draw_bridge, draw_steel
from .campaigns import Campaign, draw_campaign
from .states import Joint
from .truth import Truth, find_truth, sample_loading, year_of

# Each draw aims at a class, and takes its kind of state with these weights, in the order of `states.KINDS`.
# Most sound joints would last for ever, so `finite` aims at joints within the limits whose life can be overstated.
_AIMS = {"beyond": 0.36, "sound": 0.5, "finite": 0.14}
_KIND_WEIGHTS = {"beyond": (0, 2, 3, 1, 3, 2, 1.5), "sound": (1, 1, 0, 1, 0, 0, 0), "finite": (0, 1, 1, 4, 1, 1, 1)}
_ATTEMPTS = 80
_FINITE_YEARS = 900
# Joints far beyond the limits are easy to judge, so they are not aimed at.
_MOST_DAMAGE = 4


@dataclass(frozen=True)
class Draw:
    """`stated_prior` goes into the bridge file only if there is no baseline. It is never below the true prior."""

    seed: int
    bridge: Bridge
    joint: Joint
    baseline: Baseline | None
    stated_prior: float
    campaign: Campaign
    truth: Truth
    sound_by: str | None

    def summary(self) -> dict[str, Any]:
        """What was drawn, its classes and its truth, as JSON values."""
        bridge, campaign, baseline = self.bridge, self.campaign, self.baseline
        missing = classes.missing_evidence(campaign)
        return {
            "seed": self.seed,
            "state": self.joint.kind,
            "beyond_limit": classes.beyond_limit(self.truth),
            "sound_by": self.sound_by,
            "well_measured": not missing,
            "missing_evidence": missing,
            "bridge": {
                "deck": bridge.section.deck,
                "span_m": bridge.roadway.beam.spans_m[1],
                "tendons": "bottom" if bridge.sign > 0 else "top",
                "opened": bridge.opened,
                "traffic": bridge.traffic_class,
                "lorries_per_year": self.joint.after.traffic.lorries_per_year,
                "calculated_opening_k": self.joint.calculated_opening_k,
                "checks": baseline and asdict(check(bridge, baseline, year_of(campaign.end_s))),
                "guideline_1998": baseline is not None and len(baseline.curves) > 1,
            },
            "campaign": asdict(campaign)
            | {"gauges": list(campaign.gauges), "crack_gauges": len(campaign.crack_gauges)},
            "truth": asdict(self.truth) | {"opening_k": self.joint.opening_k},
        }


def make_draw(seed: int) -> Draw:
    """The draw of this seed. Steel and state are drawn again until they meet the aim; else the nearest is taken."""
    rng = np.random.default_rng([seed, 0])
    campaign = draw_campaign(rng)
    bridge = draw_bridge(rng, campaign.start_s, campaign.days)
    aim = str(rng.choice(list(_AIMS), p=list(_AIMS.values())))
    kind = str(rng.choice(states.KINDS, p=np.array(_KIND_WEIGHTS[aim]) / sum(_KIND_WEIGHTS[aim])))
    has_baseline, with_1998 = rng.random() < 0.85, rng.random() < 0.25
    change_s = campaign.start_s + rng.uniform(0.3, 0.8) * (campaign.end_s - campaign.start_s)

    *past, today = bridge.traffic
    final = states.heavier(rng, today) if kind == "heavier_traffic" else today
    sample_sizes = dict.fromkeys(past, 300) | {today: 1500, final: 1500}
    loadings = {traffic: sample_loading(rng, bridge, traffic, size) for traffic, size in sample_sizes.items()}

    draws = []
    for attempt in range(20 * _ATTEMPTS):
        joint = states.draw_joint(rng, bridge, draw_steel(rng, bridge), kind, change_s, final)
        if not (states.is_monotonic(bridge, joint.before) and states.is_monotonic(bridge, joint.after)):
            continue
        truth = find_truth(bridge, joint, loadings, campaign.start_s, campaign.end_s)
        baseline = draw_baseline(rng, bridge, joint, with_1998) if has_baseline else None
        stated_prior = truth.prior * rng.uniform(1, 1.3)
        sound_by = classes.sound_by(bridge, joint, baseline, stated_prior, campaign, truth)
        draws.append(Draw(seed, bridge, joint, baseline, stated_prior, campaign, truth, sound_by))
        if _miss(draws[-1], aim) == 0 or attempt >= _ATTEMPTS:
            break
    return min(draws, key=lambda draw: _miss(draw, aim))


def _miss(draw: Draw, aim: str) -> float:
    """0 if the draw meets the aim, and the more the further it is from it."""
    truth = draw.truth
    if aim == "beyond":
        return max(0, truth.damage - _MOST_DAMAGE) if classes.beyond_limit(truth) else np.inf
    if aim == "finite":
        return np.inf if classes.beyond_limit(truth) else max(0, truth.remaining_years - _FINITE_YEARS)
    return 0 if draw.sound_by else np.inf
