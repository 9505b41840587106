"""Small sites and logger files for tests."""

from pathlib import Path

import numpy as np

from spanwatch.alerts.view import assess
from spanwatch.core.arrays import SECOND_NS
from spanwatch.core.times import parse_time
from spanwatch.pipeline.delivery import deliver
from spanwatch.pipeline.site import Site
from spanwatch.store.batches import Batch

START_NS = parse_time("2025-06-02T00:00:00Z")  # a Monday

# One strain gauge at a joint: 1 um/m is 0.2 MPa. It may be sampled slowly, to keep the tests small.
STRAIN_BRIDGE = """
[channels.S1]
kind = "strain"
unit = "um/m"
gate = 5.0

[joints.J]
sn_curve = "coupler"
prior_damage = 0.03
min_rate_hz = 1

[joints.J.gauges.S1]
model = "steel_strain"
modulus_mpa = 200000
"""

THERMOMETER_DEPTHS_M = {"T1": 0.05, "T2": 0.2, "T3": 1.2, "T4": 2.3}
BOX_SECTION = "".join(f'[channels.{name}]\nkind = "temperature"\nunit = "degC"\n' for name in THERMOMETER_DEPTHS_M)
BOX_SECTION += """
[sections.Q]
deck = "box"
surfacing_mm = 80
outline_m = [[-6, 0], [6, 0], [6, 0.25], [3, 0.25], [3, 2.4], [-3, 2.4], [-3, 0.25], [-6, 0.25]]
voids_m = [[[-2.5, 0.25], [2.5, 0.25], [2.5, 2.2], [-2.5, 2.2]]]
thermometers_m = { T1 = [0, 0.05], T2 = [0, 0.2], T3 = [2.75, 1.2], T4 = [0, 2.3] }
"""


def make_site(folder, bridge_toml=STRAIN_BRIDGE, *, settings=None, bridge_id="b"):
    """Writes or rewrites one bridge's file, and returns the site's folder."""
    folder = Path(folder)
    (folder / "bridges").mkdir(parents=True, exist_ok=True)
    (folder / "bridges" / f"{bridge_id}.toml").write_text(bridge_toml, encoding="utf-8")
    if settings is not None:
        (folder / "spanwatch.toml").write_text(settings, encoding="utf-8")
    return folder


def clock(count, every_s, start_ns=START_NS):
    return start_ns + np.arange(count, dtype=np.int64) * round(every_s * SECOND_NS)


def traffic(time_ns, *, seed=0, peak=150.0, every_s=20.0, noise=0.5):
    """Simulated strain: smooth lorry passages of about two seconds on noise."""
    rng = np.random.default_rng(seed)
    seconds = (time_ns - time_ns[0]) / SECOND_NS
    signal = rng.normal(0, noise, len(seconds))
    for middle in rng.uniform(0, seconds[-1], max(1, round(seconds[-1] / every_s))):
        near = slice(*np.searchsorted(seconds, [middle - 3, middle + 3]))
        signal[near] += peak * rng.uniform(0.3, 1) * np.exp(-(((seconds[near] - middle) / 0.6) ** 2))
    return signal


def linear_field(delta_t_k, top_c=20.0):
    """Readings of `BOX_SECTION`'s thermometers for a gradient, or an array of them."""
    return {name: top_c - np.asarray(delta_t_k) * depth / 2.4 for name, depth in THERMOMETER_DEPTHS_M.items()}


def write_csv(path, time_ns, **columns):
    stamps = np.datetime_as_string(np.asarray(time_ns).astype("datetime64[ns]"), timezone="UTC")
    cells = [
        ["" if np.isnan(value) else repr(value) for value in np.asarray(each, float).tolist()]
        for each in columns.values()
    ]
    lines = [",".join(["time", *columns]), *(",".join(row) for row in zip(stamps, *cells, strict=True))]
    Path(path).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def store(folder, time_ns, *, bridge_id="b", **columns):
    """Delivers samples without a file."""
    values = {name: np.asarray(each, float) for name, each in columns.items()}
    with Site(folder) as site:
        return deliver(
            site, site.bridge(bridge_id), [Batch(np.asarray(time_ns), values, dict.fromkeys(values))], "test"
        )


def assessed(folder, as_of_ns=None, *, bridge_id="b"):
    with Site(folder) as site:
        return assess(site, site.bridge(bridge_id), as_of_ns)
