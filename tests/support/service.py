"""A running service for tests, on a free loopback port: in this process, or as a real one."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from spanwatch.pipeline.site import Site
from spanwatch.service.daemon import Service
from spanwatch.store.tokens import create_token

# Settings that spare tests the waiting.
QUICK = "[inbox]\nsettle_s = 0.2\n[streams]\ndown_after_s = 0.3\n[storage]\nmin_free_bytes = 0\n"


def eventually(look, timeout_s=60, every_s=0.05):
    """The first true result of `look`."""
    deadline = time.monotonic() + timeout_s
    while not (found := look()):
        assert time.monotonic() < deadline, f"still {found!r} after {timeout_s} s"
        time.sleep(every_s)
    return found


def line_protocol(time_ns, **fields):
    rows = zip(time_ns, *fields.values(), strict=True)
    return "".join(
        f"m {','.join(f'{name}={float(value)!r}' for name, value in zip(fields, values, strict=True))} {int(at)}\n"
        for at, *values in rows
    )


class Running:
    """`service` is set in this process; `process` and `log_path` for a real one."""

    def __init__(self, folder, url):
        self.folder, self.url = Path(folder), url
        self.http = httpx.Client(base_url=url, timeout=60, trust_env=False)
        self.service = self.process = self.log_path = self._writer = None

    def token(self, scope, *bridges):
        with Site(self.folder) as site, site.database.writing() as connection:
            return create_token(connection, f"{scope}-{time.time_ns()}", scope, bridges)

    def push(self, body, bridge_id="b", *, headers=None, **parameters):
        self._writer = self._writer or self.token("write")
        headers = {"Authorization": f"Token {self._writer}", **(headers or {})}
        return self.http.post(
            "/api/v2/write", params={"bucket": bridge_id, **parameters}, headers=headers, content=body
        )

    def assessment(self, bridge_id="b", until=lambda found: True):
        """The served assessment, as JSON, once `until` holds for it."""

        def look():
            response = self.http.get(f"/api/v1/bridges/{bridge_id}/assessment")
            return response.status_code == 200 and until(found := response.json()) and found

        return eventually(look)

    def health(self):
        return self.http.get("/healthz").json()

    def log(self):
        return log_records(self.log_path)

    def stop(self, how=signal.SIGTERM):
        """Ends a real process, and returns its exit code."""
        self.process.send_signal(how)
        return self.process.wait(60)


@contextmanager
def service_thread(folder, sources=()):
    with Site(folder) as site, Service(site, sources=sources, host="127.0.0.1", port=0) as service:
        running = Running(folder, service.url)
        running.service = service
        with running.http:
            yield running


@contextmanager
def service_process(folder, env=None, options=()):
    log_path = Path(folder) / f"serve-{time.time_ns()}.log"
    command = [sys.executable, "-m", "spanwatch", "serve", "--site", str(folder), "--host", "127.0.0.1", "--port", "0"]
    with log_path.open("wb") as log:
        process = subprocess.Popen([*command, *options], stdout=log, stderr=log, env={**os.environ, **(env or {})})

    def url():
        assert process.poll() is None, log_path.read_text()
        return next((record["url"] for record in log_records(log_path) if "url" in record), None)

    try:
        running = Running(folder, eventually(url, 180))
        running.process, running.log_path = process, log_path
        with running.http:
            yield running
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()


def log_records(path):
    lines = path.read_text().splitlines(keepends=True)
    return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n")]
