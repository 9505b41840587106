"""Starts `spanwatch serve` again and again, with probes that tell what it was doing when it died.

Each service is forked from a process that has done the imports, which saves seconds per start. The probes count the
calls under way in a mapped file, which outlives a SIGKILL.
"""

import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

PROBED = ("push", "mqtt", "inbox", "influxdb", "compaction", "notification")
_PROBE = np.dtype([("under_way", "i8"), ("last_took_s", "f8")])
_SOURCE_NAMES = {"http": "push", "mqtt.broker": "mqtt", "inbox": "inbox"}
_HURRIED_S = 0.3


class Launcher:
    """Runs one service at a time."""

    def __init__(self, folder, scratch):
        path = Path(folder) / "probes"
        self._probes = np.memmap(path, _PROBE, "w+", shape=len(PROBED))
        self.pid = None
        command = [sys.executable, "-m", __name__, str(path)]
        root = Path(__file__).parents[2]
        env = os.environ | {"TMPDIR": str(scratch), "PYTHONPATH": str(root)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._parent = subprocess.Popen(command, cwd=root, env=env, **pipes)

    def start(self, site, log_path, hurried=()):
        """`hurried` names what is to begin sooner than usual: "compaction", "reporting"."""
        self._probes["under_way"] = 0
        log_path.touch()
        self.pid = self._ask([str(site), str(log_path), list(hurried)])

    def end(self, how):
        """Returns the exit code. Until then the process is not reaped, so its id cannot have passed to another."""
        os.kill(self.pid, how)
        self.pid = None
        return self._ask("reap")

    def is_in(self, activity):
        return bool(self._probes["under_way"][PROBED.index(activity)])

    def last_took_s(self, activity):
        return float(self._probes["last_took_s"][PROBED.index(activity)])

    def close(self):
        if self.pid:
            self.end(signal.SIGKILL)
        self._parent.communicate()

    def _ask(self, question):
        print(json.dumps(question), file=self._parent.stdin, flush=True)
        return int(self._parent.stdout.readline())


def _attach_probes(probes):
    from spanwatch.alerts import dispatcher
    from spanwatch.pipeline.influxdb.reader import InPlaceSamples
    from spanwatch.pipeline.storage import compaction
    from spanwatch.service.runtime.intake import Intake

    lock = threading.Lock()
    deliver, read_source = Intake.deliver, InPlaceSamples.read_source

    @contextmanager
    def doing(activity):
        at, started_s = PROBED.index(activity), time.monotonic()
        with lock:
            probes["under_way"][at] += 1
        try:
            yield
        finally:
            with lock:
                probes["under_way"][at] -= 1
                probes["last_took_s"][at] = time.monotonic() - started_s

    def probed_deliver(self, bridge, batches, source, **options):
        with doing(_SOURCE_NAMES[source]):
            return deliver(self, bridge, batches, source, **options)

    def probed_read(self, source, channels, span):
        with doing("influxdb"):
            yield from read_source(self, source, channels, span)

    Intake.deliver, InPlaceSamples.read_source = probed_deliver, probed_read
    compaction.rewrite = doing("compaction")(compaction.rewrite)
    dispatcher.send = doing("notification")(dispatcher.send)


def _serve(probes_path, site, log_path, hurried):
    from spanwatch.service.runtime import periodic_reports, upkeep, worker

    timers = {
        "compaction": [(upkeep, "_LOOK_EVERY_S"), (upkeep, "_ROUND_EVERY_S")],
        "reporting": [(periodic_reports, "_LOOK_EVERY_S")],
    }
    for module, name in (timer for activity in hurried for timer in timers[activity]):
        setattr(module, name, min(getattr(module, name), _HURRIED_S))
    worker.COMMAND = [sys.executable, "-m", __spec__.name, probes_path]
    log = os.open(log_path, os.O_WRONLY | os.O_APPEND)
    os.dup2(log, sys.stdout.fileno())
    os.dup2(log, sys.stderr.fileno())
    sys.argv = ["spanwatch", "serve", "--site", site, "--host", "127.0.0.1", "--port", "0"]
    runpy.run_module("spanwatch", run_name="__main__")


def _preload():
    import influxdb_client  # noqa: F401
    import pandas  # noqa: F401

    import spanwatch.ingest.formats.detect
    import spanwatch.service.daemon
    import spanwatch.service.web.app  # noqa: F401
    from spanwatch.service.runtime.warm_up import warm_up

    warm_up()


def _main(probes_path):
    _preload()
    _attach_probes(np.memmap(probes_path, _PROBE, "r+"))
    while order := sys.stdin.readline():
        if not (pid := os.fork()):
            return _serve(probes_path, *json.loads(order))
        print(pid, flush=True)
        if not sys.stdin.readline():  # the harness has died
            os.kill(pid, signal.SIGKILL)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
    return None


def _work(probes_path, name):
    """A child process of the service. Only the worker does what the probes count."""
    from spanwatch.service.runtime import worker_process

    if name == "worker":
        _attach_probes(np.memmap(probes_path, _PROBE, "r+"))
    worker_process.main()


if __name__ == "__main__":
    (_work if sys.argv[2:] else _main)(*sys.argv[1:])
