import base64
import gzip
import socket
import threading
import time

import numpy as np
import pytest
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from spanwatch.core.arrays import ALL_TIME, SECOND_NS
from spanwatch.pipeline.series import read_series
from spanwatch.store import group_commit
from tests.support.service import QUICK, eventually, line_protocol, service_thread
from tests.support.sites import START_NS, clock, make_site

BRIDGE = """
[channels.S1]
kind = "strain"
unit = "um/m"
column = "DMS 1"
[channels.S3]
kind = "strain"
unit = "um/m"
column = "strain (A)"
[channels.S4]
kind = "strain"
unit = "um/m"
column = "eps@deck,host=left"
[channels.S2]
kind = "strain"
unit = "um/m"
"""
LIMITS = "[http]\nmax_body_bytes = 3_000_000\nmax_pending_bytes = 4_000_000\nmax_pending_writes = 3\n"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = make_site(tmp_path_factory.mktemp("site"), BRIDGE, settings=QUICK + LIMITS)
    with service_thread(folder) as running:
        yield running


@pytest.fixture
def at(running):
    """The start of an hour that no other test has used."""
    running.hours = getattr(running, "hours", 0) + 1
    return START_NS + running.hours * 3600 * SECOND_NS


def stored(running, at, channel="S2"):
    site, bridge = running.service.site, running.service.bridges.loaded["b"]
    span = ALL_TIME if at is None else (at, at + 3600 * SECOND_NS)
    series = read_series(site.sample_readers(bridge), bridge, [channel], *span)[channel]
    return list(zip((series.time_ns - (at or 0)).tolist(), series.values.tolist(), strict=True))


@pytest.mark.parametrize(("precision", "unit_ns"), [("ns", 1), ("us", 10**3), ("ms", 10**6), ("s", 10**9)])
def test_influxdb_client_pushes_at_every_precision(running, at, precision, unit_ns):
    points = [
        Point("a b,c").tag("where", "web=1").field("DMS 1", value).time(at // unit_ns + step, precision)
        for step, value in enumerate([1.5, -2, True])
    ]
    with InfluxDBClient(running.url, running.token("write"), org="any", enable_gzip=precision == "ms") as client:
        assert client.ping()
        client.write_api(SYNCHRONOUS).write("b", record=points)
        with pytest.raises(ApiException) as refused:
            client.write_api(SYNCHRONOUS).write("b", record="m S2=1,5 1")
    assert stored(running, at, "S1") == [(0, 1.5), (unit_ns, -2.0), (2 * unit_ns, 1.0)]
    assert refused.value.status == 400
    assert "line 1" in refused.value.message


def test_version_1_clients_give_the_token_as_a_password(running, at):
    token, seconds = running.token("write"), at // SECOND_NS
    basic = {"Authorization": "Basic " + base64.b64encode(f"logger:{token}".encode()).decode()}
    ways = [({"p": token}, {}), ({}, basic), ({}, {"Authorization": f"Token logger:{token}"})]
    for step, (extra, headers) in enumerate(ways):
        address = {"db": "b", "precision": "s", "u": "logger", **extra}
        response = running.http.post("/write", params=address, headers=headers, content=f"m S2=7 {seconds + step}")
        assert response.status_code == 204
    assert running.http.post("/write?db=b", content="m S2=1").status_code == 401
    assert running.http.post("/api/v2/write", params={"bucket": "b", "p": token}, content="m S2=1").status_code == 401
    assert [value for _, value in stored(running, at)] == [7, 7, 7]
    assert running.http.head("/ping").status_code == 204


def test_shuffled_and_repeated_lines_give_one_series_and_the_later_wins(running, at):
    time_ns, order = clock(200, 0.01, at), np.random.default_rng(0).permutation(200)
    running.push(line_protocol(time_ns[order], S2=order) + f"other,tag=x S2=0 {at}\nm S2=-5 {time_ns[3]}\n")
    running.push(f"m S2=-6 {time_ns[4]}")
    assert [value for _, value in stored(running, at)] == [0, 1, 2, -5, -6, *range(5, 200)]


def test_sensors_can_be_named_by_a_tag_and_state_their_unit(running, at):
    assert running.push(f"strain,sensor=S2,unit=mm/m value=0.25 {at}\nstrain,sensor=X value=9 {at}").status_code == 204
    assert stored(running, at) == [(0, pytest.approx(250))]


def test_a_column_can_single_out_one_series_whatever_else_is_in_the_push(running, at):
    running.push(f"deck,sensor=A strain=1 {at}\ndeck,sensor=B strain=2 {at}\ndeck,host=left eps=3 {at}")
    assert running.push(f"deck,sensor=B strain=4 {at + 1}\ndeck,host=right eps=5 {at + 1}").status_code == 204
    assert (stored(running, at, "S3"), stored(running, at, "S4")) == ([(0, 1)], [(0, 3)])


def test_a_line_without_a_stamp_gets_the_time_of_arrival(running):
    before_ns = time.time_ns()
    running.push("m S2=12")
    time_ns, value = stored(running, None)[-1]
    assert (before_ns <= time_ns <= time.time_ns(), value) == (True, 12)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("m S2=oops {at}", "line 2"),
        ("m S2=1 {future}", "in the future"),
        ("m S2=1 1750000000", "precision"),
        ("m,unit=degC S2=1 {later}", "cannot be converted"),
        ("m,host=two S2=2 {at}", "Different sensors"),
        ("m,sensor=two S2=2 {later}\nm,sensor=three S2=2 {at}", "Different sensors"),
        ("m " + "x" * 2**20 + "=1 {at}", "longer than the limit"),
    ],
    ids=["grammar", "future", "precision", "unit", "two hosts", "two sensors", "long line"],
)
def test_a_bad_push_stores_nothing_and_says_why(running, at, bad, words):
    body = f"m S2=1 {at}\n" + bad.format(at=at, later=at + 5, future=time.time_ns() + 700 * SECOND_NS)
    response = running.push(body)
    assert (response.status_code, response.json()["code"]) == (400, "invalid")
    assert words in response.json()["message"]
    assert stored(running, at) == []


def test_bad_addresses_and_encodings(running, at):
    line, packed = f"m S2=1 {at}", {"Content-Encoding": "gzip"}
    assert running.push(line, "../b").status_code == 404
    assert running.push(line, "").status_code == 400
    assert running.push(line, precision="weeks").status_code == 400
    assert running.push(line, headers={"Content-Encoding": "br"}).status_code == 415
    assert running.push(line, headers=packed).status_code == 400
    assert running.push(gzip.compress(line.encode())[:-4], headers=packed).status_code == 400
    assert running.push("").status_code == 204
    assert stored(running, at) == []


def test_the_limit_on_size_holds_after_decompression(running, at):
    packed, comments = {"Content-Encoding": "gzip"}, b"#" * 999 + b"\n"
    assert running.push(gzip.compress(comments * 3001), headers=packed).status_code == 413
    assert running.push(comments * 3001).status_code == 413
    assert running.push(iter([comments] * 3001)).status_code == 413
    two_members = gzip.compress(comments * 2900) + gzip.compress(f"m S2=3 {at}".encode())
    assert running.push(two_members, headers=packed).status_code == 204
    assert stored(running, at) == [(0, 3)]


def test_unknown_fields_are_counted_and_shown(running, at):
    assert running.push(f'm S2=1,battery=12.1 {at}\nm S2="NAN",battery=12 {at + 1}').status_code == 204
    shown = {each["field"]: each["values"] for each in running.health()["unknown_fields"]}
    assert (shown["battery"], shown["S2 (as text)"]) == (2, 1)
    assert 'spanwatch_unknown_values_total{bridge="b"}' in running.http.get("/metrics").text
    assert stored(running, at) == [(0, 1)]


@pytest.mark.parametrize(("held", "padding"), [(3, 0), (2, 1500)], ids=["requests", "bytes"])
def test_overload_is_refused_and_nothing_is_acknowledged_early(running, at, monkeypatch, held, padding):
    disk_answers, waiting, write = threading.Event(), [], running.service.intake.write_series

    def slow_disk(*push):
        waiting.append(push)
        disk_answers.wait(60)
        return write(*push)

    def push(step):
        return running.push(("#" * 999 + "\n") * padding + f"m S2={step} {at + step}")

    running.push("")
    monkeypatch.setattr(running.service.intake, "write_series", slow_disk)
    codes = []
    senders = [threading.Thread(target=lambda n=n: codes.append(push(n).status_code)) for n in range(held)]
    for sender in senders:
        sender.start()
    try:
        eventually(lambda: len(waiting) == held)
        refused = push(9)
        assert (refused.status_code, refused.headers["Retry-After"], codes) == (429, "1", [])
    finally:
        disk_answers.set()
        for sender in senders:
            sender.join()
    assert (codes, push(9).status_code) == ([204] * held, 204)
    assert [value for _, value in stored(running, at)] == [*range(held), 9]


def test_a_sender_that_hangs_up_leaves_nothing_behind(running, at):
    def pending():
        return running.service.metrics.registry.get_sample_value("spanwatch_pending_write_bytes")

    head = f"POST /api/v2/write?bucket=b HTTP/1.1\r\nHost: localhost\r\nAuthorization: Token {running.token('write')}"
    with socket.create_connection(("127.0.0.1", running.http.base_url.port)) as sender:
        sender.sendall(f"{head}\r\nContent-Length: 500\r\n\r\nm S2=1 {at}\n".encode())
        eventually(pending)
    eventually(lambda: not pending())
    assert stored(running, at) == []


def test_a_full_disk_asks_for_a_retry_and_shows_in_health(running, at, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(group_commit, "add_segments", full)
        response = running.push(f"m S2=1 {at}")
        assert (response.status_code, response.headers["Retry-After"]) == (503, "5")
        assert "No space left" in running.health()["problems"][0]["message"]
    assert running.push(f"m S2=1 {at}").status_code == 204
    assert running.health()["problems"] == []
