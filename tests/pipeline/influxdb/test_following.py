"""The service beside a real InfluxDB 1."""

import time

import numpy as np
import pytest

from spanwatch.core.arrays import SECOND_NS
from tests.support.in_place import SECOND_GAUGE, hours_ago_ns
from tests.support.influxdb import Influxd, lines
from tests.support.service import QUICK, eventually, line_protocol, service_process, service_thread
from tests.support.sites import STRAIN_BRIDGE, clock, make_site, traffic

FAST = 'measurement = "m"\nchannels = ["S1"]\npoll_s = 0.1\n'


def write(server, database, start_ns, count=100):
    time_ns = clock(count, 0.1, start_ns)
    server.write(database, lines("m", time_ns, S1=traffic(time_ns)))


def has(count, channel="S1"):
    return lambda found: found["channels"][channel]["samples"] == count


def reading(found):
    return next(each for each in found["conditions"] if each["rule"] == "influxdb.store.read")


def firing(found):
    return {each["rule"] for each in found["alerts"] if each["state"] == "firing"}


def test_backfill_live_edge_late_points_and_a_restart(tmp_path, influxd, database, caplog):
    caplog.set_level("INFO", "spanwatch")
    write(influxd, database, hours_ago_ns(200))
    source = influxd.source(database, hours_ago_ns(240), FAST + "sweep_every_s = 0.2\nlook_back_days = 2")
    make_site(tmp_path, STRAIN_BRIDGE + source, settings=QUICK)
    with service_thread(tmp_path) as running:
        running.assessment(until=lambda found: has(100)(found) and reading(found)["status"] == "ok")
        assert "Backfill has reached" in caplog.text
        write(influxd, database, time.time_ns() - 10 * SECOND_NS)
        running.assessment(until=has(200))
        write(influxd, database, hours_ago_ns(30))
        running.assessment(until=has(300))

    write(influxd, database, time.time_ns())
    make_site(tmp_path, STRAIN_BRIDGE + source.replace("look_back_days = 2", "look_back_days = 0"))
    caplog.clear()
    with service_thread(tmp_path) as running:
        running.assessment(until=has(400))
        write(influxd, database, time.time_ns() - 1800 * SECOND_NS)
        running.assessment(until=has(500))
    assert f"reached {np.datetime64(hours_ago_ns(239), 'ns').astype('datetime64[s]')}" not in caplog.text


@pytest.mark.parametrize("serve", [service_thread, service_process])
def test_a_hung_server_alerts_holds_up_no_push_and_loses_nothing(tmp_path, serve):
    with Influxd(tmp_path / "server") as server:
        write(server, database := server.new_database(), hours_ago_ns(1))
        source = server.source(database, hours_ago_ns(1), FAST + "timeout_s = 1")
        make_site(tmp_path, STRAIN_BRIDGE + SECOND_GAUGE + source, settings=QUICK)
        with serve(tmp_path) as running:
            running.assessment(until=has(100))
            server.freeze()
            found = running.assessment(until=lambda found: "no answer within 1 s" in reading(found)["message"])
            assert (found["status"], found["channels"]["S1"]["samples"]) == ("no_data", 100)
            running.assessment(until=lambda found: "service.source.influxdb.store" in firing(found))

            time_ns = clock(50, 0.1, time.time_ns())
            assert running.push(line_protocol(time_ns, S2=traffic(time_ns))).status_code == 204
            running.assessment(until=has(50, "S2"))

            server.thaw()
            write(server, database, time.time_ns())
            running.assessment(until=lambda found: has(200)(found) and reading(found)["status"] == "ok")
            eventually(lambda: all(each["state"] == "up" for each in running.health()["sources"]))
