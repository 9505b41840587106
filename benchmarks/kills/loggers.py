"""Four simulated loggers, one for each way in. Each repeats a delivery until it is acknowledged."""

import gzip
import time
from dataclasses import dataclass, replace

import httpx
import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

from spanwatch.core.arrays import SECOND_NS
from spanwatch.core.times import iso
from tests.support.service import line_protocol
from tests.support.sites import clock

ROUTES = ("push", "mqtt", "inbox", "influxdb")  # also the names of their channels and joints
MPA_PER_UNIT = 0.2
_ROWS, _STEP_S = 100, 0.05
_LORRY = np.sin(np.linspace(0, np.pi, _ROWS)) ** 2
_PAUSE_S = {"push": 0.15, "mqtt": 0.25, "inbox": 0.5, "influxdb": 0.5}
_GIVE_UP_S = 300


def lorry_peak(level):
    return 100.0 + 10 * level


def limit_mpa(level):
    """Halfway between the lorries of this level and of the one below, which noise cannot bridge."""
    return MPA_PER_UNIT * (lorry_peak(level) - 5)


@dataclass(frozen=True)
class Delivery:
    time_ns: np.ndarray
    values: np.ndarray
    level: int


class Routes:
    """The ways into one site. `url` is None while no service listens."""

    def __init__(self, site, token, broker, influxd, database):
        self.url, self.unanswered_pushes, self._timeout_s = None, 0, _GIVE_UP_S
        self._inbox, self._topic = site / "inbox" / "b", f"{site.name}/strain"
        self._broker, self._influxd, self._database = broker, influxd, database
        self._http = httpx.Client(timeout=60, trust_env=False)
        self._headers = {"Authorization": f"Token {token}"}
        self._inbox.mkdir(parents=True)

    def send(self, route, number, delivery, pause_s=0):
        started_s = time.monotonic()
        while time.monotonic() - started_s < self._timeout_s:
            try:
                if route == "inbox":
                    return self._drop_file(number, delivery, pause_s)
                return getattr(self, f"_{route}")(line_protocol(delivery.time_ns, **{route: delivery.values}))
            except (httpx.HTTPError, ConnectionError, TimeoutError):
                time.sleep(0.05)
        raise TimeoutError(f"{route}: a delivery was not acknowledged in time")

    def give_up(self):
        self._timeout_s = 0

    def close(self):
        self._http.close()

    def _push(self, text):
        if not (url := self.url):
            raise ConnectionError
        try:
            self._http.post(f"{url}/api/v2/write?bucket=b", headers=self._headers, content=text).raise_for_status()
        except httpx.HTTPError:
            self.unanswered_pushes += 1
            raise

    def _mqtt(self, text):
        client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.connect("127.0.0.1", self._broker.port)
        message = client.publish(self._topic, text, qos=1)
        while not message.is_published():
            if client.loop(0.1):
                raise ConnectionError
        client.disconnect()

    def _influxdb(self, text):
        self._http.post(f"{self._influxd.url}/write?db={self._database}", content=text).raise_for_status()

    def _drop_file(self, number, delivery, pause_s):
        """In turn a packed file, a whole one, and one that grows."""
        rows = zip(delivery.time_ns.tolist(), delivery.values.tolist(), strict=True)
        lines = [b"time,inbox\n", *(f"{iso(at)},{value!r}\n".encode() for at, value in rows)]
        path, upload = self._inbox / f"{number}.csv", self._inbox / f"{number}.part"
        if number % 3 == 0:
            upload.write_bytes(gzip.compress(b"".join(lines)))
            upload.rename(f"{path}.gz")
            return
        first = len(lines) if number % 3 == 1 else len(lines) // 2
        upload.write_bytes(b"".join(lines[:first]))
        with upload.open("ab") as growing:
            upload.rename(path)
            time.sleep(pause_s if lines[first:] else 0)
            growing.write(b"".join(lines[first:]))


class Logger:
    """Sends a lorry every five seconds of its own time. The first of each `level` breaches one more limit."""

    def __init__(self, route, seed, start_ns):
        self.route, self.level, self.acknowledged = route, 0, []
        self._rng, self._next_ns = np.random.default_rng([seed, ROUTES.index(route)]), start_ns

    def run(self, routes, stopping):
        while not stopping.wait(self._rng.uniform(0.5, 1.5) * _PAUSE_S[self.route]):
            self.send_next(routes)

    def send_next(self, routes):
        delivery = self._correction() if self.route == "push" and len(self.acknowledged) % 5 == 4 else self._new()
        routes.send(self.route, len(self.acknowledged), delivery, _PAUSE_S[self.route])
        self.acknowledged.append(delivery)

    def replay(self, routes):
        for number, delivery in enumerate(self.acknowledged):
            routes.send(self.route, number, delivery)

    def samples(self):
        """{time: value} of all that was acknowledged. The later delivery wins."""
        pairs = (zip(each.time_ns.tolist(), each.values.tolist(), strict=True) for each in self.acknowledged)
        return {at: value for own in pairs for at, value in own}

    def breached_rules(self):
        return {f"{self.route}-{level}" for level in range(1, max(each.level for each in self.acknowledged) + 1)}

    def _new(self):
        level, time_ns = self.level, clock(_ROWS, _STEP_S, self._next_ns)
        self._next_ns += round(_ROWS * _STEP_S * SECOND_NS)
        is_first = not self.acknowledged or level > max(each.level for each in self.acknowledged)
        peak = lorry_peak(level) if is_first else self._rng.uniform(20, 90)
        return Delivery(time_ns, (peak * _LORRY + self._rng.uniform(-1, 1, _ROWS)).round(3), level)

    def _correction(self):
        earlier = self.acknowledged[self._rng.integers(len(self.acknowledged))]
        return replace(earlier, values=(earlier.values + self._rng.uniform(-0.1, 0.1, _ROWS)).round(3))
