"""Invented joints whose kindest figure is not the one that governs."""

import numpy as np

from spanwatch.core.arrays import DAY_NS, HOUR_NS
from tests.support.joints import BARE, BASELINE, baseline
from tests.support.sites import START_NS, STRAIN_BRIDGE, clock, make_site, store, traffic

SOURCE = "Report 7 of 2019"
GAUGE = STRAIN_BRIDGE.partition("[joints.J]")[0] + "[joints.J.gauges" + STRAIN_BRIDGE.partition("[joints.J.gauges")[2]
# Load model 3 fails as calculated.
CAUTIOUS = BASELINE.replace("dead_knm = 2500", "dead_knm = 3500").replace("lambda_s1 = 1.0", "lambda_s1 = 2.0")


def opened_at(delta_t_k, keys=BASELINE, joint_keys=""):
    """A joint that is calculated to open at 5 K or less, with what an earlier campaign found."""
    campaign = f'earlier_campaign = {{ opening_delta_t_k = {delta_t_k}, source = "{SOURCE}" }}\n'
    return BARE + campaign + joint_keys + baseline(keys)


def with_light_traffic(folder, bridge, start_ns=START_NS, heavy_days=(), **site):
    """Three days of bursts that do next to no damage. On `heavy_days` one lorry causes 120 MPa or a little more."""
    make_site(folder, bridge + GAUGE, **site)
    time_ns = np.concatenate([clock(300, 0.1, start_ns + hour * HOUR_NS) for hour in range(0, 72, 2)])
    strain = traffic(clock(len(time_ns), 0.1), peak=20)
    for day in heavy_days:
        at = np.searchsorted(time_ns, start_ns + day * DAY_NS + 4 * HOUR_NS) + 150
        strain += (600 + 20 * day) * np.exp(-(((np.arange(len(strain)) - at) / 6) ** 2))
    store(folder, time_ns, S1=strain)
    return folder
