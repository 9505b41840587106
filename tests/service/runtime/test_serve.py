"""`spanwatch serve` as a real process."""

import json
import signal
import socket
import threading
import time

import httpx
import numpy as np
import pytest
from influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS

from spanwatch.core.arrays import MINUTE_NS, SECOND_NS
from spanwatch.pipeline.site import Site
from spanwatch.report.issuing.schedule import next_period
from tests.support.service import QUICK, eventually, line_protocol, log_records, service_process
from tests.support.sites import STRAIN_BRIDGE, assessed, clock, make_site, store, traffic, write_csv
from tests.support.webhook import Receiver

RULE = '[[alerts]]\nid = "range"\nwatch = "joints.J.peak_range_mpa"\nalarm = 50\n'


def test_from_file_and_push_to_webhook_and_report_through_a_kill_and_a_stop(tmp_path, run):
    settings = QUICK + '[schedule]\nreport_cron = "* * * * *"\n[log]\nlevel = "debug"\n'
    folder = make_site(tmp_path / "site", STRAIN_BRIDGE + RULE, settings=settings + '[[notify]]\nwebhook.env = "HOOK"')
    with Site(folder) as site:
        next_period(site, site.bridge("b"), time.time_ns() - MINUTE_NS)
    time_ns = clock(6000, 0.05, time.time_ns() - 400 * SECOND_NS)
    values = traffic(time_ns) * np.where(np.arange(6000) < 2000, 0.5, 4)
    (folder / "inbox" / "b").mkdir(parents=True)
    write_csv(folder / "inbox" / "b" / "a.csv", time_ns[:2000], S1=values[:2000])

    with Receiver() as hook:
        environment = {"HOOK": f"{hook.url}/very-secret-path"}
        with service_process(folder, environment) as first:
            first.assessment(until=lambda found: found["channels"]["S1"]["samples"] == 2000)
            second = run("serve", "--site", folder, "--port", 0)
            assert (second.code, "already running" in second.err) == (2, True)
            report = eventually(lambda: next((folder / "reports").rglob("*.json"), None), 180)
            assert json.loads(report.read_text())["channels"]["S1"]["samples"] == 2000

            hook.status, token = 500, first.token("write")
            with InfluxDBClient(first.url, token, org="-", enable_gzip=True, timeout=60_000) as client:
                client.write_api(SYNCHRONOUS).write("b", record=line_protocol(time_ns[2000:4000], S1=values[2000:4000]))
                eventually(lambda: hook.requests)
                assert first.http.post("/write", params={"db": "b", "p": token}, content="bad").status_code == 400
                client.write_api(SYNCHRONOUS).write("b", record=line_protocol(time_ns[4000:5000], S1=values[4000:5000]))
                first.stop(signal.SIGKILL)

        hook.status = 200
        with service_process(folder, environment) as again:
            assert hook.wait_for(rule="range")["severity"] == "alarm"
            end = 5000 + _push_until_stopped(again, time_ns[5000:], values[5000:])
            assert again.process.wait(60) == 0
        assert len({each["id"] for each in hook.matching(rule="range")}) == 1

    store(make_site(tmp_path / "clean"), time_ns[:end], S1=values[:end])
    served, clean = assessed(folder), assessed(tmp_path / "clean")
    assert (served.channels["S1"].samples, served.joints["J"].damage) == (end, clean.joints["J"].damage)
    for log in (first.log_path, again.log_path):
        assert len(log_records(log)) == len(log.read_text().splitlines())
        assert not any(word in log.read_text() for word in ("very-secret-path", token, "Traceback"))
    assert again.log()[-1]["message"] == "Stopped"


def _push_until_stopped(running, time_ns, values):
    """Sends SIGTERM amid the pushes, and returns how many samples were acknowledged."""
    for at in range(0, len(time_ns), 10):
        if at == 50:
            threading.Timer(0.005, running.process.terminate).start()
        try:
            assert running.push(line_protocol(time_ns[at : at + 10], S1=values[at : at + 10])).status_code == 204
        except httpx.TransportError:
            return at
    return len(time_ns)


@pytest.mark.parametrize(
    ("settings", "words"),
    [("[http]\nport = {port}", "Cannot listen"), ('[http]\nport = 0\ntls_certificate = "no.pem"', "certificate")],
)
def test_a_service_that_cannot_listen_says_why_and_frees_the_site(tmp_path, run, monkeypatch, settings, words):
    monkeypatch.setattr("spanwatch.service.daemon.configure_logging", lambda settings: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        make_site(tmp_path, settings=settings.format(port=taken.getsockname()[1]))
        outcomes = [run("serve", "--site", tmp_path) for _ in range(2)]
    assert [(each.code, words in each.err) for each in outcomes] == [(2, True)] * 2
