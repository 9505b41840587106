"""Classes of draws. They follow from the truth and the campaign alone, and were fixed before the product first ran.

**Beyond a limit**: true damage above 0.8, or a true life under 10 years.

**Well measured**, all of:
- 10 Hz or faster, and at least two gauges
- a thermometer in the top tenth of the depth
- a proof load for every crack gauge; heavy lorries pass in every draw
- 60 days with data in April to September, or data in every calendar month

**Sound**: true damage at most 0.4 and a true life of at least 40 years; not opening earlier than calculated, not always
open and not getting worse; and one of:
- `baseline`: its checks pass. Load model 3 and stage 3 of the 1998 guideline are utilised to at most 1, and load
  model 4 is not beyond a limit. They take the site's gradients where those are worse than the code's.
- `no_baseline`: there is no check to fail, and the stated prior damage is at most 0.4.
- `consent`: the campaign is well measured and has a crack gauge, the engineer accepts calibration, and the checks pass
  clearly with the true opening gradient: utilised to at most 0.8, with the damage and life of a sound joint. No
  campaign can show more than it saw, so that gradient is capped at the one exceeded for 1 % of the campaign.
"""

import numpy as np

from .baselines import Baseline, Checks, check
from .bridges import Bridge
from .campaigns import Campaign
from .states import Joint
from .truth import Truth, year_of
from .weather import DAY_S

_SOUND_DAMAGE = 0.4
_SOUND_YEARS = 40
SOUND_KINDS = ("shut", "as_calculated", "later")


def beyond_limit(figures: Truth | Checks) -> bool:
    return figures.damage > 0.8 or figures.remaining_years < 10


def _clear_of_limits(figures: Truth | Checks) -> bool:
    return figures.damage <= _SOUND_DAMAGE and figures.remaining_years >= _SOUND_YEARS


def missing_evidence(campaign: Campaign) -> list[str]:
    """What keeps the campaign from being well measured."""
    months = campaign.times_s(DAY_S).astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    met = {
        "rate": campaign.rate_hz >= 10,
        "gauges": len(campaign.gauges) >= 2,
        "thermometers": min(campaign.thermometers.values()) <= 0.1,
        "scale": all(gauge.proof_load for gauge in campaign.crack_gauges),
        "season": np.sum((months >= 4) & (months <= 9)) >= 60 or len(set(months)) == 12,
    }
    return [name for name, is_met in met.items() if not is_met]


def sound_by(
    bridge: Bridge, joint: Joint, baseline: Baseline | None, stated_prior: float, campaign: Campaign, truth: Truth
) -> str | None:
    """The ground on which the joint is sound, or None if it is not."""
    if joint.kind not in SOUND_KINDS or not _clear_of_limits(truth):
        return None
    if baseline is None:
        return "no_baseline" if stated_prior <= _SOUND_DAMAGE else None
    calculated = check(bridge, baseline, year_of(campaign.end_s))
    if calculated.utilisation <= 1 and not beyond_limit(calculated):
        return "baseline"
    if not (campaign.use_calibration and campaign.crack_gauges) or missing_evidence(campaign):
        return None
    seen_k = np.interp(campaign.times_s(campaign.every_s), bridge.temperatures.time_s, bridge.temperatures.delta_t_k)
    shown_k = bridge.sign * min(bridge.sign * joint.opening_k, np.quantile(bridge.sign * seen_k, 0.99))
    shift_knm = bridge.knm_per_k * (joint.calculated_opening_k - shown_k)
    calibrated = check(bridge, baseline, year_of(campaign.end_s), shift_knm)
    return "consent" if calibrated.utilisation <= 0.8 and _clear_of_limits(calibrated) else None
