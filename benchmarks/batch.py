"""`ingest` plus `assess` as whole processes, beside a pandas script: python -m benchmarks.batch [ROWS] [DECIMALS]"""

import json
import math
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Figure, Process, print_figures, run_python, run_spanwatch

CHANNELS = [f"S{number}" for number in range(1, 17)]

# What an engineer would write instead.
_PEER = """
import json, sys
import pandas as pd, rainflow
table = pd.read_csv(sys.argv[1], parse_dates=["time"], index_col="time")
knee, damage = 80 / 1.15, {}
for name in table:
    cycles = rainflow.extract_cycles(table[name].dropna().tolist())
    ratios = ((0.2 * size / knee, count) for size, _, count, _, _ in cycles if size >= 5)
    damage[name] = sum(count * ratio ** (3 if ratio >= 1 else 5) / 1e6 for ratio, count in ratios)
print(json.dumps(damage))
"""
_BARE_PARSING = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"


def write_csv(path: str, rows: int, decimals: int = 3) -> None:
    """At 100 Hz."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    from benchmarks.signals import bridge_like

    rng = np.random.default_rng(1)
    with Path(path).open("wb") as file:
        for first in range(0, rows, 500_000):
            count = min(500_000, rows - first)
            times = np.datetime64("2025-06-02", "ms") + 10 * np.arange(first, first + count)
            table = pa.table({"time": times, **{name: bridge_like(count, rng).round(decimals) for name in CHANNELS}})
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=first == 0))


def write_site(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "bridges").mkdir(parents=True)
    (folder / "bridges" / "b.toml").write_text(
        "".join(
            f'[channels.{name}]\nkind = "strain"\nunit = "um/m"\ngate = 5\n[joints.{name}]\nsn_curve = "coupler"\n'
            f'gauges.{name} = {{ model = "steel_strain", modulus_mpa = 200000 }}\n'
            for name in CHANNELS
        )
    )


def _ours(site: Path, file: Path) -> tuple[Process, Process]:
    write_site(site)
    return run_spanwatch("ingest", "b", file, "--site", site), run_spanwatch("assess", "b", "--json", "--site", site)


def figures(rows: int = 10**6, decimals: int = 3) -> list[Figure]:
    with TemporaryDirectory() as scratch:
        file, site = Path(scratch) / "strain.csv", Path(scratch) / "site"
        # In a process of its own, or this one's memory would count as its children's.
        run_python("-c", f"from benchmarks.batch import write_csv; write_csv({str(file)!r}, {rows}, {decimals})")
        _ours(site, file)  # compiles the kernels
        # In turn, so that a slow spell of the machine meets all of them.
        rounds = [
            (*_ours(site, file), run_python("-c", _PEER, file), run_python("-c", _BARE_PARSING, file))
            for _ in range(5 if rows <= 10**6 else 2)
        ]
    ingest, assess, *_ = min(rounds, key=lambda each: each[0].seconds + each[1].seconds)
    peer, bare_s = (
        min((each[2] for each in rounds), key=lambda run: run.seconds),
        min(each[3].seconds for each in rounds),
    )
    joints = json.loads(assess.output)["joints"]
    for name, damage in json.loads(peer.output).items():
        assert math.isclose(joints[name]["damage"]["measured"], damage, rel_tol=1e-6), name

    work, ours_s = (
        f"`ingest` plus `assess`, 16 channels, {rows:.0e} rows".replace("+0", ""),
        ingest.seconds + assess.seconds,
    )
    times, peak_mb = 3 if rows <= 10**6 else 8, max(ingest.peak_mb, assess.peak_mb)
    seconds = f"{ingest.seconds:.2f} + {assess.seconds:.2f} s against {peer.seconds:.1f} s"
    speed = f"{peer.seconds / ours_s:.1f} times the script ({seconds})"
    found = [Figure(work, speed, f"{times} times", peer.seconds / ours_s >= times)]
    if rows > 10**6:
        parsing = f"{ours_s / bare_s:.1f} times as long as bare pyarrow parsing ({bare_s:.1f} s)"
        found.append(Figure(work, parsing, "at most 3 times", ours_s <= 3 * bare_s))
        found.append(Figure(work, f"{peak_mb:.0f} MB", "under 1 GB", peak_mb < 1000))
    return found


if __name__ == "__main__":
    print_figures(figures(*(int(float(each)) for each in sys.argv[1:])))
