"""The service beside a real Mosquitto."""

import json
import time

import pytest

from spanwatch.core.arrays import SECOND_NS
from spanwatch.core.times import iso
from spanwatch.service.runtime.intake import Intake
from tests.support.mosquitto import Mosquitto, make_certificate
from tests.support.service import QUICK, eventually, service_thread
from tests.support.sites import STRAIN_BRIDGE, clock, make_site, traffic

TIME_NS = clock(600, 0.1, time.time_ns() - 100 * SECOND_NS)
VALUES = traffic(TIME_NS)
LINES = [f"m S1={value!r} {at}" for at, value in zip(TIME_NS.tolist(), VALUES.tolist(), strict=True)]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as server:
        make_site(tmp_path, STRAIN_BRIDGE + server.source(), settings=QUICK)
        yield server


def health(running, state="up", error=""):
    def look():
        found = [each for each in running.service.sources.health() if each.name == "mqtt.broker"]
        return found and found[0].state == state and error in (found[0].error or "") and found[0]

    return eventually(look)


def samples(running, count):
    return running.assessment(until=lambda found: found["channels"]["S1"]["samples"] == count)


def counted(running, outcome):
    labels = {"bridge": "b", "source": "mqtt.broker", "outcome": outcome}
    return running.service.metrics.registry.get_sample_value("spanwatch_mqtt_messages_total", labels)


def test_both_formats_are_stored_and_bad_messages_are_counted_and_gone_for_good(tmp_path, broker):
    as_json = [json.dumps({"time": iso(at), "S1": value}) for at, value in zip(TIME_NS, VALUES, strict=True)]
    bad = ["m S1=oops 1", '{"time": ', "m S1=1", b"\xff\xfe\x00\xd8", f"m S1=1 {2 * time.time_ns()}"] * 6
    with service_thread(tmp_path) as running:
        health(running)
        broker.publish("bridge/a", *bad, *LINES[:200], *as_json[200:300])
        broker.publish("elsewhere", LINES[300])
        channel = samples(running, 300)["channels"]["S1"]
        assert (channel["last"], channel["max"]) == (iso(TIME_NS[299]), VALUES[:300].max())
        eventually(lambda: (counted(running, "stored"), counted(running, "refused")) == (300, 30))
        found = running.assessment(until=lambda found: found["status"] == "warning")
        assert any("bridge/a" in each["message"] and "S1=oops" in each["message"] for each in found["alerts"])
    with service_thread(tmp_path) as running:
        broker.publish("bridge/a", LINES[300])
        samples(running, 301)
        assert counted(running, "refused") is None


def test_nothing_is_acknowledged_that_could_not_be_stored(tmp_path, broker, monkeypatch):
    def disk_full(*arguments, **options):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, service_thread(tmp_path) as running:
        patch.setattr(Intake, "deliver", disk_full)
        health(running)
        broker.publish("bridge/a", *LINES[:50])
        health(running, "down", "No space left")
        running.assessment(until=lambda found: "service.source.mqtt.broker" in {a["rule"] for a in found["alerts"]})
    broker.publish("bridge/a", *LINES[50:100])
    with service_thread(tmp_path) as running:
        samples(running, 100)
        broker.stop()
        health(running, "down")
        broker.start()
        broker.publish("bridge/a", *LINES[100:150])
        samples(running, 150)


def test_a_topic_that_is_no_longer_set_is_left_and_a_retained_reading_is_not_taken_for_new(tmp_path, broker):
    with service_thread(tmp_path) as running:
        health(running)
    broker.publish("bridge/a", LINES[0])
    broker.publish("gauges/S1", "99", retain=True)
    make_site(tmp_path, STRAIN_BRIDGE + broker.source('topics = ["gauges/+"]\nstamp_on_arrival = true'))
    with service_thread(tmp_path) as running:
        health(running)
        broker.publish("gauges/S1", "12.5")
        channel = running.assessment(until=lambda found: found["channels"]["S1"]["min"] == 12.5)["channels"]["S1"]
        assert (channel["samples"], channel["max"]) == (1, 12.5)


def test_tls_with_certificates_on_both_sides_and_a_password(tmp_path, monkeypatch):
    monkeypatch.setenv("MQTT_PASSWORD", "wrong-secret")
    with Mosquitto(tmp_path / "broker", login=("logger", "right-secret"), tls=True) as broker:
        stranger, _ = make_certificate(tmp_path, "stranger")
        source = broker.source(
            'topics = ["bridge/#"]\nusername = "logger"\npassword = { env = "MQTT_PASSWORD" }\ntls = true\n'
            'certificate_file = "../broker/client.pem"\nkey_file = "../broker/client.key"'
        )
        make_site(tmp_path, STRAIN_BRIDGE + source + f'ca_file = "{stranger}"', settings=QUICK)
        with service_thread(tmp_path) as running:
            health(running, "down", "certificate verify failed")
            make_site(tmp_path, STRAIN_BRIDGE + source + f'ca_file = "{broker.certificate}"')
            assert "wrong-secret" not in health(running, "down", "Check username and password").error
            monkeypatch.setenv("MQTT_PASSWORD", "right-secret")
            health(running)
            broker.publish("bridge/a", "\n".join(LINES))
            samples(running, 600)
