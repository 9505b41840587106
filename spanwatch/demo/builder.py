"""Builds the simulated site, or brings one up to the present, from logger files like any other."""

import json
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from spanwatch.config.bridge import Bridge
from spanwatch.config.loading import load_bridge
from spanwatch.core.arrays import ALL_TIME, DAY_NS, WINDOW_NS
from spanwatch.core.errors import InputError
from spanwatch.demo.simulator import BURST_EVERY_NS, BURST_NS, Readings, Scenario, Simulator
from spanwatch.pipeline.delivery import ingest_file
from spanwatch.pipeline.site import Progress, Site

BRIDGE_ID = "demo"

_MARKER = "simulated.json"
_FILE_NS = 30 * DAY_NS
_CRACK_STEP_AGO_NS = 6 * DAY_NS + 7 * WINDOW_NS


def simulated_bridge() -> Bridge:
    """As it really is, however the site's copy of its file has been edited since."""
    return load_bridge(Path(str(files("spanwatch.demo") / "demo.toml")))


def prepare_folder(folder: Path, seed: int, days: int, now_ns: int) -> Scenario:
    """A folder that already holds the demo keeps its scenario, its data and any edits."""
    if (folder / _MARKER).exists():
        return Scenario(**json.loads((folder / _MARKER).read_text(encoding="utf-8")))
    if any((folder / "bridges").glob("*.toml")) or (folder / "data").exists():
        raise InputError(f"{folder} holds a real site, which simulated data must not enter. Name another with --site.")
    now_ns -= now_ns % WINDOW_NS
    scenario = Scenario(seed, now_ns - days * DAY_NS, now_ns - _CRACK_STEP_AGO_NS)
    (folder / "inbox" / BRIDGE_ID).mkdir(parents=True, exist_ok=True)
    (folder / "bridges").mkdir(exist_ok=True)
    (folder / "bridges" / f"{BRIDGE_ID}.toml").write_bytes((files("spanwatch.demo") / "demo.toml").read_bytes())
    (folder / _MARKER).write_text(json.dumps(asdict(scenario)), encoding="utf-8")
    return scenario


def fill_history(site: Site, scenario: Scenario, now_ns: int, progress: Progress) -> None:
    """A burst every twenty minutes, and the slow channels, from where the stored samples end."""
    bridge = site.bridge(BRIDGE_ID)
    start_ns = max((extent.end_ns for extent in site.samples(bridge).extents(*ALL_TIME)), default=scenario.start_ns)
    simulator = Simulator(simulated_bridge(), scenario, start_ns, now_ns)
    file_starts_ns = range(start_ns + -start_ns % WINDOW_NS, now_ns - BURST_NS, _FILE_NS)
    with TemporaryDirectory() as scratch:
        for done, first_ns in enumerate(file_starts_ns, start=1):
            end_ns = min(first_ns + _FILE_NS, now_ns - BURST_NS)
            bursts = simulator.fast(np.arange(first_ns, end_ns, BURST_EVERY_NS))
            for readings in (*bursts, simulator.slow(first_ns, end_ns)):
                ingest_file(site, bridge, _write_file(Path(scratch) / "simulated.parquet", readings))
            progress("Simulating months", done, len(file_starts_ns))


def _write_file(path: Path, readings: Readings) -> Path:
    import pyarrow as pa
    import pyarrow.parquet as pq

    time_ns, values = readings
    table = pa.table({"time": pa.array(time_ns, pa.timestamp("ns", "UTC")), **values})
    pq.write_table(table, path, use_dictionary=False, compression="none")  # it is read once, and at once
    return path
