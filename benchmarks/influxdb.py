"""A backfill of simulated strain from a real InfluxDB on loopback, as a whole process."""

import tempfile
from pathlib import Path

from benchmarks.measuring import run_spanwatch
from tests.support.in_place import hours_ago_ns
from tests.support.influxdb import Influxd, lines
from tests.support.sites import clock, make_site, traffic

CHANNELS, ROWS, ROWS_PER_WRITE = 16, 360_000, 10_000


def main() -> None:
    start_ns = hours_ago_ns(2)
    time_ns = clock(ROWS, 0.01, start_ns)
    values = {f"S{number}": traffic(time_ns, seed=number).round(3) for number in range(CHANNELS)}
    channels = "".join(f'[channels.{name}]\nkind = "strain"\nunit = "um/m"\ngate = 5.0\n' for name in values)
    with tempfile.TemporaryDirectory() as folder, Influxd(Path(folder) / "server") as server:
        database = server.new_database()
        for rows in (slice(first, first + ROWS_PER_WRITE) for first in range(0, ROWS, ROWS_PER_WRITE)):
            server.write(database, lines("m", time_ns[rows], **{name: each[rows] for name, each in values.items()}))
        make_site(folder, channels + server.source(database, start_ns))
        for label in ("first backfill", "again, with nothing new"):
            done = run_spanwatch("backfill", "b", "--site", folder)
            print(
                f"{CHANNELS * ROWS:,} values, {label}: {done.seconds:.1f} s, {done.cpu_seconds:.1f} s of it in "
                "Spanwatch's own CPU time"
            )


if __name__ == "__main__":
    main()
