"""Bytes per channel-year of simulated signals, scaled up from a shorter record after compaction.

python -m benchmarks.storage_size
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.signals import GATE, bridge_like
from spanwatch.core.arrays import DAY_NS, HOUR_NS, SECOND_NS, YEAR_NS, Floats, Ints
from spanwatch.pipeline.reduce.reducer import reduce_bridge
from spanwatch.pipeline.site import Site
from spanwatch.pipeline.storage.compaction import compact
from spanwatch.pipeline.storage.inventory import take_inventory
from spanwatch.store.copying import write_snapshot
from tests.support.sites import START_NS, clock, make_site, store

CHANNELS = [f"C{number}" for number in range(4)]
STRAIN = 'kind = "strain"\nunit = "um/m"\ngate = {gate}'
THERMOMETER = 'kind = "temperature"\nunit = "degC"'


@dataclass(frozen=True)
class Case:
    name: str
    settings: str
    record_ns: int
    time_ns: Ints
    decimals: int | None

    def values(self, rng: np.random.Generator) -> Floats:
        if self.settings == THERMOMETER:
            days = (self.time_ns - START_NS) / DAY_NS
            values = 12 + 5 * np.sin(2 * np.pi * days) + 4 * np.sin(days / 2) + rng.normal(0, 0.03, len(days))
        else:
            values = bridge_like(len(self.time_ns), rng)
        return values if self.decimals is None else values.round(self.decimals)


def cases() -> list[Case]:
    gated, continuous = STRAIN.format(gate=GATE), (3 * HOUR_NS, clock(3 * 360_000, 0.01))
    bursts = (clock(1000, 172.8)[:, None] + np.arange(1000) * SECOND_NS // 100).ravel()
    return [
        Case("Strain, 100 Hz, to 0.1 um/m", gated, *continuous, 1),
        Case("Strain, 100 Hz, to 0.01 um/m", gated, *continuous, 2),
        Case("Strain, 100 Hz, unrounded", gated, *continuous, None),
        Case("Strain, 100 Hz, to 0.01 um/m, no gate", STRAIN.format(gate=0), *continuous, 2),
        Case("Strain, 500 bursts of 10 s a day, to 0.01 um/m", gated, 2 * DAY_NS, bursts, 2),
        Case("Thermometer, every minute, to 0.01 K", THERMOMETER, 64 * DAY_NS, clock(64 * 1440, 60), 2),
        Case("Thermometer, every ten minutes, to 0.01 K", THERMOMETER, 64 * DAY_NS, clock(64 * 144, 600), 2),
    ]


def measure(case: Case) -> dict[str, float]:
    """Summaries are measured as the growth of the state database, with its indexes."""
    rng, per_channel_year = np.random.default_rng(0), YEAR_NS / case.record_ns / len(CHANNELS)
    with tempfile.TemporaryDirectory() as name:
        folder = make_site(Path(name), "".join(f"[channels.{channel}]\n{case.settings}\n" for channel in CHANNELS))
        store(folder, case.time_ns, **{channel: case.values(rng) for channel in CHANNELS})
        with Site(folder) as site:
            bridge = site.bridge("b")
            compact(site, site.samples(bridge), thorough=True)
            write_snapshot(site.database, before := folder / "before.db")
            reduce_bridge(site, bridge)
            write_snapshot(site.database, after := folder / "after.db")
            sample_bytes = take_inventory(site.samples(bridge)).sample_bytes
        return {
            "bytes_per_sample": sample_bytes / len(CHANNELS) / len(case.time_ns),
            "samples_mb": sample_bytes * per_channel_year / 1e6,
            "summaries_mb": (after.stat().st_size - before.stat().st_size) * per_channel_year / 1e6,
        }


def main() -> None:
    print("| Channel | Bytes a sample | Samples, MB a year | Summaries, MB a year |\n|---|---|---|---|")
    for case in cases():
        cells = (f"{float(f'{value:.2g}'):,g}" for value in measure(case).values())
        print(f"| {case.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
