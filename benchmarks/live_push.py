"""Simulated strain pushed over HTTP to a real service at its default settings, with a heavy lorry now and then.

    python -m benchmarks.live_push [--seconds 600] [--bridges 100] [--channels 50] [--gauges 8] [--rate-hz 100]

This process sends on loopback, one request per bridge and second. Cores and memory are the sums over the service's two
processes. Needs Linux.
"""

import argparse
import http.client
import json
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import func, select

from benchmarks.signals import GATE, bridge_like
from spanwatch.alerts.view import assess
from spanwatch.core.arrays import ALL_TIME, SECOND_NS
from spanwatch.pipeline.delivery import deliver
from spanwatch.pipeline.site import Site
from spanwatch.store.batches import Batch
from spanwatch.store.dirty import dirty_spans
from spanwatch.store.segments import raw_totals
from tests.support.postgres import Postgres
from tests.support.service import service_process
from tests.support.sites import make_site
from tests.support.webhook import Receiver

ALERT_LIMIT_S, MEMORY_LIMIT_MB = 5, 1500
LOOP_S = 60  # the signal repeats, so that sending costs little
GIVE_UP_AFTER_S = 60  # behind the schedule
CHANNEL = f'[channels.S{{n}}]\nkind = "strain"\nunit = "um/m"\ngate = {GATE}\n'
GAUGE = """
[joints.J{n}]
sn_curve = "coupler"
prior_damage = 0.03
gauges.S{n} = {{ model = "steel_strain", modulus_mpa = 200000 }}
[[alerts]]
id = "range-{n}"
watch = "joints.J{n}.peak_range_mpa"
alarm = 50
"""


@dataclass(frozen=True)
class Shape:
    seconds: int = 600
    bridges: int = 100
    channels: int = 50  # per bridge; all are screened, counted and assessed
    gauges: int = 8  # of these, how many are each at a joint with an alert rule
    rate_hz: int = 100
    lorry_every_s: int = 10  # over all bridges
    history_s: int = 0  # stored before the service starts
    postgres: int = 0  # 1 keeps the state in a PostgreSQL on this machine, whose cores and memory are not counted


class Signal:
    """Ordinary traffic stays under 20 MPa; the heavy lorry makes 60."""

    def __init__(self, shape: Shape) -> None:
        rng, self.rate_hz = np.random.default_rng(0), shape.rate_hz
        rows = np.column_stack([bridge_like(LOOP_S * shape.rate_hz, rng) for _ in range(shape.channels)])
        self.rows = rows * np.minimum(1, 100 / np.ptp(rows, axis=0))
        self._bodies = [self._template(second) for second in np.split(self.rows, LOOP_S)]

    def body(self, second: int, start_ns: int, heavy_at: int | None) -> bytes:
        template = self._bodies[second % LOOP_S]
        if heavy_at is not None:
            rows = np.split(self.rows, LOOP_S)[second % LOOP_S].copy()
            rows[:, heavy_at] += 300 * np.sin(np.linspace(0, np.pi, self.rate_hz)) ** 2
            template = self._template(rows)
        step_ns = SECOND_NS // self.rate_hz
        return template % tuple(range(start_ns, start_ns + self.rate_hz * step_ns, step_ns))

    def history(self, seconds: int, end_ns: int) -> Batch:
        steps = np.arange(-seconds * self.rate_hz, 0)
        values = {f"S{n}": column[steps % len(column)] for n, column in enumerate(self.rows.round(2).T)}
        return Batch(end_ns + steps * (SECOND_NS // self.rate_hz), values, dict.fromkeys(values))

    @staticmethod
    def _template(rows: np.ndarray) -> bytes:
        lines = (",".join(f"S{n}={value:.2f}" for n, value in enumerate(row)) for row in rows.tolist())
        return "".join(f"deck {line} %d\n" for line in lines).encode()


class Load:
    """Each logger keeps to its schedule if it can; one that is refused or late sends what it owes, in order."""

    def __init__(self, shape: Shape, signal: Signal, address: tuple[str, int], token: str) -> None:
        self._shape, self._signal, self._address, self._token = shape, signal, address, token
        self.start_s, self._start_ns = time.monotonic() + 1, time.time_ns()
        self.delays: list[tuple[int, float]] = []  # by second: from when a request was due until it was acknowledged
        self.statuses: list[int] = []
        self.lorries_due_s: dict[tuple[str, str], float] = {}
        spots = [(bridge, gauge) for gauge in range(shape.gauges) for bridge in range(shape.bridges)]
        seconds = range(shape.lorry_every_s, shape.seconds - ALERT_LIMIT_S, shape.lorry_every_s)
        chosen = np.random.default_rng(0).permutation(spots).tolist()
        self._lorries = {(bridge, second): gauge for (bridge, gauge), second in zip(chosen, seconds, strict=False)}

    def send(self, bridge: int) -> None:
        phase_s, headers = bridge / self._shape.bridges, {"Authorization": f"Token {self._token}"}
        with closing(http.client.HTTPConnection(*self._address, timeout=GIVE_UP_AFTER_S)) as connection:
            for second in range(self._shape.seconds):
                due_s, gauge = self.start_s + second + phase_s, self._lorries.get((bridge, second))
                body = self._signal.body(
                    second, self._start_ns + second * SECOND_NS + round(phase_s * SECOND_NS), gauge
                )
                if gauge is not None:
                    self.lorries_due_s[f"b{bridge}", f"range-{gauge}"] = due_s
                time.sleep(max(0, due_s - time.monotonic()))
                while time.monotonic() < due_s + GIVE_UP_AFTER_S:
                    connection.request("POST", f"/api/v2/write?bucket=b{bridge}", body, headers)
                    (response := connection.getresponse()).read()
                    self.statuses.append(response.status)
                    if response.status == http.HTTPStatus.NO_CONTENT:
                        self.delays.append((second, time.monotonic() - due_s))
                        break
                    time.sleep(1)
                else:
                    return


class Watch:
    """Looks at the service from outside: its memory, what is waiting, and the alerts that have come."""

    def __init__(self, site: Site, hook: Receiver) -> None:
        self._site, self._hook, self.ending = site, hook, threading.Event()
        self.alerts_s: dict[tuple[str, str], float] = {}
        self.unreduced_s: list[float] = []  # the age of the oldest sample that has no summary
        self.uncompacted_mb: list[float] = []
        self.database_mb: list[float] = []
        self.memory_mb: list[float] = []

    def backlog(self, processes: list[psutil.Process]) -> None:
        while not self.ending.wait(2):
            self.memory_mb.append(sum(each.memory_info().rss for each in processes) / 1e6)
            with self._site.database.reading() as connection:
                oldest_ns = connection.scalar(select(func.min(dirty_spans.c.start_ns)))
                self.uncompacted_mb.append(sum(size for _, size in raw_totals(connection).values()) / 1e6)
            self.unreduced_s.append((time.time_ns() - oldest_ns) / SECOND_NS if oldest_ns else 0)
            self.database_mb.append(sum(each.stat().st_size for each in self._site.data_folder.glob("state.db*")) / 1e6)

    def alerts(self) -> None:
        seen = 0
        while not self.ending.wait(0.02):
            for request in self._hook.requests[seen:]:
                body, seen = json.loads(request.content), seen + 1
                self.alerts_s.setdefault((body.get("bridge"), body.get("rule")), time.monotonic())


def measure(shape: Shape = Shape()) -> dict:
    """The figures of one run; `met` says whether they reach the targets at this shape."""
    signal, ids = Signal(shape), [f"b{number}" for number in range(shape.bridges)]
    with tempfile.TemporaryDirectory() as folder, Receiver() as hook, _storage_settings(shape) as storage:
        _build_site(Path(folder), shape, signal, f'{storage}[[notify]]\nwebhook = "{hook.url}"')
        with Site(folder) as site:
            with service_process(folder) as running:
                for bridge_id in ids:
                    running.assessment(bridge_id)
                load = Load(
                    shape, signal, (running.http.base_url.host, running.http.base_url.port), running.token("write")
                )
                watch = Watch(site, hook)
                figures = _run(shape, load, watch, psutil.Process(running.process.pid))
            counted = [assess(site, site.bridge(bridge_id)).channels.values() for bridge_id in ids]
            stored = sum(each.size for name in ids for each in site.samples(site.bridge(name)).listed(*ALL_TIME))
    sent = (len(load.delays) + shape.history_s * shape.bridges) * shape.channels * shape.rate_hz
    figures["samples_missing"] = sent - sum(each.samples + each.rejected for found in counted for each in found)
    figures["stored_mb"] = stored / 1e6
    figures = asdict(shape) | figures | _request_figures(shape, load) | _watched_figures(load, watch)
    return {key: round(value, 3) if isinstance(value, float) else value for key, value in figures.items()} | {
        "met": _is_met(figures)
    }


@contextmanager
def _storage_settings(shape: Shape) -> Iterator[str]:
    if not shape.postgres:
        yield ""
        return
    with Postgres(durable=True) as server:
        yield f'storage.database_url = "{server.new_database("")}"\n'


def _build_site(folder: Path, shape: Shape, signal: Signal, settings: str) -> None:
    parts = [CHANNEL.format(n=n) for n in range(shape.channels)] + [GAUGE.format(n=n) for n in range(shape.gauges)]
    for number in range(shape.bridges):
        make_site(folder, "".join(parts), settings=settings, bridge_id=f"b{number}")
    with Site(folder) as site:
        for bridge_id in site.bridge_files() if shape.history_s else ():
            deliver(site, site.bridge(bridge_id), [signal.history(shape.history_s, time.time_ns())], "history")


def _run(shape: Shape, load: Load, watch: Watch, service: psutil.Process) -> dict:
    processes = [service, *service.children()]
    before_s = _cpu_seconds(processes), time.process_time()
    with ThreadPoolExecutor(shape.bridges + 2) as pool:
        watching = [pool.submit(watch.backlog, processes), pool.submit(watch.alerts)]
        try:
            list(pool.map(load.send, range(shape.bridges)))
            used_s = _cpu_seconds(processes) - before_s[0], time.process_time() - before_s[1]
            elapsed_s, last_s = time.monotonic() - load.start_s, time.monotonic() + 3 * ALERT_LIMIT_S
            while load.lorries_due_s.keys() - set(watch.alerts_s) and time.monotonic() < last_s:
                time.sleep(0.1)
        finally:
            watch.ending.set()
    for each in watching:
        each.result()
    peak_mb = sum(map(_peak_mb, processes))
    return {"service_cores": used_s[0] / elapsed_s, "sender_cores": used_s[1] / elapsed_s, "peak_mb": peak_mb}


def _cpu_seconds(processes: list[psutil.Process]) -> float:
    return sum(sum(each.cpu_times()[:4]) for each in processes)


def _peak_mb(process: psutil.Process) -> float:
    status = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def _request_figures(shape: Shape, load: Load) -> dict:
    delays_s = [delay_s for _, delay_s in load.delays] or [np.inf]
    at_end_s = [delay_s for second, delay_s in load.delays if second >= 0.9 * shape.seconds] or [np.inf]
    return {
        "requests_unsent": shape.seconds * shape.bridges - len(load.delays),
        "refusals": dict(Counter(status for status in load.statuses if status != http.HTTPStatus.NO_CONTENT)),
        "ack_median_s": statistics.median(delays_s),
        "ack_p99_s": float(np.quantile(delays_s, 0.99, method="higher")),
        "ack_max_s": max(delays_s),
        "ack_median_at_end_s": statistics.median(at_end_s),
    }


def _watched_figures(load: Load, watch: Watch) -> dict:
    """An alert's time runs from when its request was due. Backlogs are the largest in each fifth of the run."""
    alerts_s = [watch.alerts_s.get(key, np.inf) - due_s for key, due_s in load.lorries_due_s.items()]
    backlogs = {name: getattr(watch, name) for name in ("unreduced_s", "uncompacted_mb", "database_mb", "memory_mb")}
    return {
        "alerts": len(alerts_s),
        "alert_median_s": statistics.median(alerts_s or [np.inf]),
        "alert_max_s": max(alerts_s, default=np.inf),
        **{name: [round(part.max(initial=0)) for part in np.array_split(each, 5)] for name, each in backlogs.items()},
    }


def _is_met(figures: dict) -> bool:
    """A backlog grows if its last fifth is a quarter above the two before; short runs end before it has levelled."""
    is_level = all(figures[name][-1] <= 1.25 * max(figures[name][2:4]) for name in ("unreduced_s", "uncompacted_mb"))
    keeps_up = not figures["requests_unsent"] and figures["ack_median_at_end_s"] < 1 and is_level
    is_within = figures["peak_mb"] < MEMORY_LIMIT_MB and figures["alert_max_s"] < ALERT_LIMIT_S
    return bool(keeps_up and is_within and not figures["samples_missing"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for field in fields(Shape):
        parser.add_argument(f"--{field.name.replace('_', '-')}", type=int, default=field.default)
    figures = measure(Shape(**vars(parser.parse_args())))
    for name, value in figures.items():
        print(f"{name}: {value}")
    sys.exit(not figures["met"])


if __name__ == "__main__":
    main()
