"""How well the opening gradient and the site's design gradients are recovered from simulated campaigns.

Run from the project's root: python -m benchmarks.opening_campaigns [SEEDS]
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.stats import genextreme

from spanwatch.analysis.joints.opening import OpeningRules, find_opening
from spanwatch.analysis.temperature.site_gradients import FREQUENT_EXCEEDANCE, RARE_EXCEEDANCE, fit_extremes
from tests.support.campaigns import Campaign

CAMPAIGNS = {
    "A burst a minute": Campaign(),
    "A burst every 2 minutes": Campaign(every_min=2),
    "A burst every 10 minutes": Campaign(every_min=10),
    "A burst every 20 minutes": Campaign(every_min=20),
    "Quiet road (0.15 lorries a burst by day)": Campaign(day_rate=0.15, night_rate=0.02),
    "Weights that scatter by 60 %": Campaign(scatter=0.6, closed_mm=0.004),
    "Both of the last two": Campaign(day_rate=0.15, night_rate=0.02, scatter=0.6, closed_mm=0.004),
    "Quiet road, a burst every 20 minutes": Campaign(day_rate=0.15, night_rate=0.02, every_min=20),
    "Motorway (5 by day, 0.7 by night)": Campaign(day_rate=5, night_rate=0.7),
    "No lorries at night": Campaign(night_rate=0),
    "Five times the noise": Campaign(noise_mm=0.001),
    "Gentle rise (30 % per K)": Campaign(rise_per_k=0.3),
    "Steep rise that levels off": Campaign(rise_per_k=3, levels_off_k=2),
    "Rise that starts as a parabola": Campaign(rise_per_k=0.4, power=2),
}


def opening_row(name: str, campaign: Campaign, seeds: int) -> str:
    found = within = covered = missed = 0
    for seed in range(seeds):
        truth = np.random.default_rng([seed, 2]).uniform(1.5, 4)
        fit = find_opening(replace(campaign, opens_at_k=truth).tally(seed), OpeningRules())
        if fit.state == "opens" and fit.delta_t_k is not None and fit.band_k:
            found += 1
            within += abs(fit.delta_t_k - truth) <= 0.5
            covered += fit.band_k[0] <= truth <= fit.band_k[1]
        missed += fit.state == "closed"
    shut = replace(campaign, opens_at_k=None)
    states = Counter(find_opening(shut.tally(seeds + seed), OpeningRules()).state for seed in range(seeds))
    counts = (found, within, covered, missed, states["opens"], states["closed"])
    return f"| {name} | " + " | ".join(map(str, counts)) + " |"


def extremes_row(days: int, seeds: int) -> str:
    truth = genextreme(0.25, loc=4.5, scale=1.8)
    frequent_k, rare_k = truth.isf([FREQUENT_EXCEEDANCE, RARE_EXCEEDANCE])
    covered = np.zeros(2, int)
    for seed in range(seeds):
        maxima = truth.rvs(days, random_state=seed)
        fit = fit_extremes(np.arange(days), maxima, maxima.max())
        assert fit is not None
        bands = ((fit.frequent_band_k, frequent_k), (fit.rare_band_k, rare_k))
        covered += [low <= value <= high for (low, high), value in bands]
    return f"| {days} | {covered[0]} | {covered[1]} |"


def main(seeds: int) -> None:
    print(f"Runs out of {seeds}\n")
    print("| Campaign | Found | Within 0.5 K | In its band | Called `closed` | Shut: `opens` | Shut: `closed` |")
    print("|---|---|---|---|---|---|---|")
    for name, campaign in CAMPAIGNS.items():
        print(opening_row(name, campaign, seeds), flush=True)
    print("\n| Summer days | Frequent value in its band | Rare value in its band |\n|---|---|---|")
    for days in (30, 183, 915):
        print(extremes_row(days, seeds))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
