import time

import numpy as np
import pytest

from spanwatch.assessment.gradients import GRADIENT
from spanwatch.core.arrays import SECOND_NS
from spanwatch.service.sources.result_series import unwritten_days
from tests.support.in_place import hours_ago_ns
from tests.support.influxdb import VictoriaMetrics, proxy
from tests.support.service import QUICK, eventually, line_protocol, service_process, service_thread
from tests.support.sites import BOX_SECTION, STRAIN_BRIDGE, clock, linear_field, make_site, store, traffic
from tests.support.webhook import Receiver

RULE = 'peak, "large"=1'
BRIDGE = STRAIN_BRIDGE + BOX_SECTION + f"[[alerts]]\nid = '{RULE}'\nwatch = 'joints.J.peak_range_mpa'\nalarm = 5\n"
MINUTES_NS = clock(120, 60, hours_ago_ns(5))


def fill(folder, url, database, more=""):
    target = f'[write_back.results]\nurl = "{url}"\ndatabase = "{database}"\nevery_s = 0.1\n{more}\n'
    make_site(folder, BRIDGE, settings=QUICK + target)
    time_ns = clock(600, 0.1, time.time_ns() - 60 * SECOND_NS)
    store(folder, time_ns, S1=traffic(time_ns))
    store(folder, MINUTES_NS, **linear_field(np.full(120, 6.0)))
    return folder


def test_results_reach_influxdb_and_changed_gradients_are_written_again(tmp_path, influxd, database):
    def gradients():
        return [round(row["delta_t_k"], 6) for row in influxd.query("SELECT * FROM spanwatch_gradient", database)]

    with service_thread(fill(tmp_path, influxd.url, database)) as running:
        served = running.assessment()
        eventually(lambda: gradients() == [6.0] * 12)
        damage = influxd.query("SELECT * FROM spanwatch_damage", database)[0]
        assert (damage["bridge"], damage["detail"], damage["prior"]) == ("b", "joints.J", 0.03)
        assert damage["measured"] == served["joints"]["J"]["damage"]["measured"] > 0
        assert influxd.query("SELECT * FROM spanwatch_status", database)[0]["level"] == 3
        alert = next(row for row in influxd.query("SELECT * FROM spanwatch_alert", database) if row["rule"] == RULE)
        assert (alert["level"], alert["limit"], alert["value"]) == (3, 5, served["joints"]["J"]["peak_range_mpa"])

        assert running.push(line_protocol(MINUTES_NS, **linear_field(np.full(120, 7.0)))).status_code == 204
        eventually(lambda: gradients() == [7.0] * 12)


def test_only_gradients_that_are_new_or_share_a_day_with_a_changed_one_are_sent():
    rows = np.zeros(300, GRADIENT)
    rows["start_ns"] = clock(300, 600)
    written = {day: entry for day, entry, _ in unwritten_days(rows[:290], {})}
    assert [len(fresh) for _, _, fresh in unwritten_days(rows, written)] == [10]
    rows["delta_t_k"][7] = 1
    assert [len(fresh) for _, _, fresh in unwritten_days(rows, written)] == [144, 10]


def test_an_alert_that_came_and_went_during_an_outage_is_written_afterwards(tmp_path, influxd, database):
    def peak_alert(state):
        return lambda found: any((each["rule"], each["state"]) == (RULE, state) for each in found["alerts"])

    with proxy(influxd) as between:
        between.answer = lambda request, forward: (503, {}, b"")
        with service_thread(fill(tmp_path, between.url, database)) as running:
            running.assessment(until=peak_alert("firing"))
            make_site(tmp_path, BRIDGE.replace("alarm = 5", "alarm = 500"))
            running.assessment(until=peak_alert("resolved"))
    with service_thread(fill(tmp_path, influxd.url, database)):
        query = f"SELECT level FROM spanwatch_alert WHERE rule = '{RULE}'"
        eventually(lambda: [row["level"] for row in influxd.query(query, database)][:2] == [3, 0])


def test_results_reach_victoria_metrics_by_the_route_of_influxdb_2(tmp_path):
    with VictoriaMetrics(tmp_path / "server") as server, service_thread(fill(tmp_path, server.url, "r", 'org = "o"')):
        (gradient,) = eventually(lambda: server.export('spanwatch_gradient_delta_t_k{section="Q"}'), every_s=0.3)
        assert gradient["values"] == pytest.approx([6.0] * 12)
        assert gradient["timestamps"] == (MINUTES_NS[::10] // 10**6).tolist()
        (prior,) = eventually(lambda: server.export('spanwatch_damage_prior{detail="joints.J"}'), every_s=0.3)
        assert prior["values"][0] == 0.03


def test_overload_is_waited_out_and_a_body_too_large_is_split(tmp_path, influxd, database):
    refusals, times_s = [(429, {"Retry-After": 2}, b""), (500, {}, b'{"error": "timeout"}')], []

    def answer(request, forward):
        times_s.append(time.monotonic())
        if refusals:
            return refusals.pop(0)
        return (413, {}, b"") if request.body.count(b"\n") > 3 else forward()

    with proxy(influxd) as between:
        between.answer = answer
        with service_thread(fill(tmp_path, between.url, database)):
            eventually(lambda: len(influxd.query("SELECT * FROM spanwatch_gradient", database)) == 12)
    assert times_s[1] - times_s[0] >= 2
    assert influxd.query("SELECT * FROM spanwatch_damage", database)


def test_a_point_that_is_refused_for_good_is_shown_and_blocks_no_other(tmp_path, influxd, database):
    influxd.write(database, 'spanwatch_status level="taken"')
    with service_thread(fill(tmp_path, influxd.url, database)) as running:
        eventually(lambda: len(influxd.query("SELECT * FROM spanwatch_gradient", database)) == 12)
        assert any("field type conflict" in each.message for each in running.service.problems.conditions(None))


def test_a_bridge_that_this_service_does_not_serve_is_no_fault(tmp_path, postgres):
    target = '[write_back.results]\nurl = "{}"\ndatabase = "d"\nbridges = ["other"]\n'
    with Receiver() as store_stub:
        settings = f'{QUICK}database_url = "{postgres.new_database()}"\n{target.format(store_stub.url)}'
        make_site(make_site(tmp_path, settings=settings), bridge_id="other")
        with service_process(tmp_path, options=["--name", "north", "--bridge", "b"]) as running:

            def settled():
                sources = running.health()["sources"]
                return [
                    each["state"]
                    for each in sources
                    if each["name"] == "write_back.results" and each["state"] != "starting"
                ]

            assert eventually(settled) == ["up"]
