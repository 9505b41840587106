"""Time and size of every chart with ten years of simulated data: `python -m benchmarks.charts`."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from spanwatch.core.arrays import DAY_NS, SECOND_NS, WINDOW_NS
from tests.support.charts import PARTS, charts_of
from tests.support.sites import BOX_SECTION, START_NS, STRAIN_BRIDGE, linear_field, make_site, store

YEARS = 10
BRIDGE = STRAIN_BRIDGE.replace("prior_damage", 'section = "Q"\nprior_damage') + BOX_SECTION
CRACK = '[channels.R]\nkind = "displacement"\nunit = "mm"\ngate = 0.005\n[cracks.R]\nsection = "Q"\nmin_step = 0.01\n'
PASSAGE = np.array([0, -0.1, 0.3, 0.8, 1, 0.7, 0.25, 0])


def fill(folder: Path) -> None:
    """A lorry and a reading of each slow channel in every window."""
    rng = np.random.default_rng(0)
    make_site(folder, BRIDGE + CRACK)
    for year in range(YEARS):
        time_ns = START_NS + (year - YEARS) * 365 * DAY_NS + np.arange(365 * 144) * WINDOW_NS
        day = (time_ns - START_NS) / DAY_NS
        delta_t_k = 2 + (3 + 2 * np.cos(day * 2 * np.pi / 365)) * np.sin(day * 2 * np.pi)
        strain = 8 * delta_t_k[:, None] + rng.lognormal(3.5, 0.5, (len(day), 1)) * PASSAGE
        store(folder, (time_ns[:, None] + np.arange(len(PASSAGE)) * SECOND_NS).ravel(), S1=strain.ravel())
        store(folder, time_ns, R=0.004 * delta_t_k + rng.normal(0, 3e-4, len(day)), **linear_field(delta_t_k))


def measure(folder: Path) -> None:
    print("| Chart | First, CPU s | Cached, CPU s | Specification, CPU s | SVG, CPU s | Rows | kB |")
    with charts_of(folder) as charts:
        charts.build("bridge", "coverage").svg("en")
        subjects = [f"{part}.{name}" for part in PARTS for name in list(getattr(charts.assessment, part))[:1]]
        for subject, name in ((each, name) for each in ["bridge", *subjects] for name in charts.names(each)):
            marks = [time.process_time()]
            for _ in range(2):
                chart = charts.build(subject, name)
                marks.append(time.process_time())
            spec = chart.spec("en")
            marks.append(time.process_time())
            chart.svg("en")
            seconds = " | ".join(f"{each:.2f}" for each in np.diff([*marks, time.process_time()]))
            rows = sum(map(len, spec["datasets"].values()))
            print(f"| {subject} {name} | {seconds} | {rows} | {len(json.dumps(spec)) // 1000} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        fill(Path(scratch))
        measure(Path(scratch))
