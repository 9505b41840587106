"""A real InfluxDB 1 behind a proxy, which spoils its answers or fakes those of versions that cannot be run here."""

import json
import re

import pytest

from spanwatch.core.arrays import MINUTE_NS
from spanwatch.core.errors import InputError
from spanwatch.core.times import parse_time
from spanwatch.pipeline.backfill.survey import Survey
from spanwatch.pipeline.site import Site
from tests.support.in_place import SECOND_GAUGE, figures, figures_from_files, hours_ago_ns, read_in, source_condition
from tests.support.influxdb import Influxd, lines, proxy
from tests.support.mosquitto import make_certificate
from tests.support.sites import STRAIN_BRIDGE, assessed, clock, make_site, store, traffic

START_NS = hours_ago_ns(3)
TIME_NS = clock(3000, 1, START_NS)
S1 = traffic(TIME_NS)


@pytest.fixture
def between(tmp_path, influxd, database):
    influxd.write(database, lines("m", TIME_NS, S1=S1))
    with proxy(influxd) as found:
        more = 'measurement = "m"\nchannels = ["S1"]'
        found.bridge_toml = STRAIN_BRIDGE + SECOND_GAUGE + influxd.source(database, START_NS, more, url=found.url)
        make_site(tmp_path, found.bridge_toml)
        yield found


def is_counting(request):
    return "count(" in request.parameters["q"]


def first_rows(body, **marks):
    (result,) = json.loads(body.splitlines()[0])["results"]
    for series in result.get("series", ()):
        series["values"] = series["values"][:1]
    return json.dumps({"results": [result | marks]}).encode() + b"\n"


SPOILT = {
    "error after data": lambda body: (200, {}, first_rows(body, partial=True) + b'{"results":[{"error":"aborted"}]}\n'),
    "ends partial": lambda body: (200, {}, first_rows(body, partial=True)),
    "cut off": lambda body: (200, {}, body[:-9]),
    "connection lost": lambda body: (200, {"Content-Length": 10**7}, first_rows(body)),
    "a web page": lambda body: (200, {}, b"<html>Sign in</html>"),
    "overloaded": lambda body: (503, {}, b"busy"),
}


@pytest.mark.parametrize("spoil", SPOILT.values(), ids=SPOILT)
@pytest.mark.parametrize("while_counting", [True, False])
def test_a_spoilt_answer_is_never_taken_for_the_data(tmp_path, between, spoil, while_counting):
    def answer(request, forward):
        return spoil(forward()[2]) if is_counting(request) == while_counting else forward()

    between.answer = answer
    with pytest.raises(InputError, match="InfluxDB at"):
        read_in(tmp_path)
    assessment = assessed(tmp_path)
    assert (assessment.channels["S1"].samples, source_condition(assessment).status) == (0, "no_data")
    if while_counting:
        with Site(tmp_path) as site:
            assert Survey(site, site.bridge("b"), "store").position().done_ns == START_NS

    between.answer = lambda request, forward: forward()
    read_in(tmp_path)
    assessment = assessed(tmp_path)
    assert (assessment.channels["S1"].samples, source_condition(assessment).status) == (3000, "ok")


def test_points_that_are_counted_but_not_given_stay_unread(tmp_path, between):
    between.answer = lambda request, forward: forward() if is_counting(request) else (200, {}, first_rows(forward()[2]))
    with pytest.raises(InputError, match=r"counts 3000 points of channel S1 .* but gave 1\."):
        read_in(tmp_path)
    between.answer = lambda request, forward: forward()
    assert assessed(tmp_path).channels["S1"].samples == 3000


def test_spans_are_halved_on_the_file_limit_of_3_core_and_a_token_is_sent(tmp_path, between, influxd, database):
    def answer(request, forward):
        start_ns, end_ns = map(parse_time, re.findall(r"'(\d{4}-[^']+)'", request.parameters["q"]))
        if request.headers["Authorization"] != "Token abc123==":
            return 401, {}, b'{"code": "unauthorized", "message": "unauthorized access"}'
        if end_ns - start_ns > 20 * MINUTE_NS:
            return 500, {}, b"External error: Query would scan 432 Parquet files, exceeding the file limit."
        return forward()

    between.answer = answer
    (tmp_path / "token").write_text("abc123==\n")
    more = 'measurement = "m"\ntoken = { file = "../token" }'
    read_in(make_site(tmp_path, STRAIN_BRIDGE + influxd.source(database, START_NS, more, url=between.url)))
    assert figures(assessed(tmp_path)) == figures_from_files(TIME_NS, S1=S1)


def test_an_answer_of_several_chunks_over_https_from_a_server_with_a_row_limit(tmp_path):
    class Secure(Influxd):
        url = property(lambda self: f"https://127.0.0.1:{self.port}")

    certificate, key = make_certificate(tmp_path, "server")
    http = f'https-enabled = true\nhttps-certificate = "{certificate}"\nhttps-private-key = "{key}"\nmax-row-limit = 99'
    time_ns = clock(25_000, 0.01, START_NS)
    with Secure(tmp_path / "server", http=http) as server:
        server.write(database := server.new_database(), lines("m", time_ns, S1=traffic(time_ns)))
        bridge_toml = STRAIN_BRIDGE + server.source(database, START_NS)
        with pytest.raises(InputError, match="Set ca_file"):
            read_in(make_site(tmp_path, bridge_toml))
        read_in(make_site(tmp_path, bridge_toml + 'ca_file = "../server.pem"'))
        assert assessed(tmp_path).channels["S1"].samples == 25_000


def test_during_an_outage_other_sources_are_reduced_and_the_summaries_answer(tmp_path, between):
    read_in(tmp_path)
    before, as_of_ns = assessed(tmp_path), int(TIME_NS[1500])
    between.answer = lambda request, forward: (502, {}, b"")
    finer = between.bridge_toml.replace("gate = 5.0", "gate = 1.0", 1)
    make_site(tmp_path, finer)
    pushed_ns = clock(600, 1, START_NS + 50 * MINUTE_NS)
    store(tmp_path, pushed_ns, S1=S1[:600], S2=S1[:600])

    during = assessed(tmp_path)
    assert (during.channels["S1"].samples, during.channels["S2"].samples) == (3600, 600)
    assert during.joints["J"].damage.measured > before.joints["J"].damage.measured
    assert during.status == "no_data"
    assert "HTTP 502" in source_condition(during).message
    earlier = assessed(tmp_path, as_of_ns)
    assert (earlier.channels["S1"].samples, source_condition(earlier).status) == (1200, "no_data")

    between.answer = lambda request, forward: forward()
    after = assessed(tmp_path)
    assert source_condition(after).status == "ok"
    expected = figures_from_files([*TIME_NS, *pushed_ns], finer.partition("[influxdb")[0], S1=[*S1, *S1[:600]])
    assert figures(after)["joints"] == expected["joints"]
    assert assessed(tmp_path, as_of_ns).channels["S1"].samples == 1501


def test_a_process_that_only_reads_hears_of_an_outage_and_its_end_from_the_one_that_polls(tmp_path, between):
    span = START_NS, START_NS + MINUTE_NS
    with Site(tmp_path) as one, Site(tmp_path) as other:
        polling, reading = (site.remotes(site.bridge("b"))["store"] for site in (one, other))
        for is_met_by_polling in True, False:
            between.answer = lambda request, forward: (502, {}, b"")
            with pytest.raises(InputError, match="502"):
                polling.count(polling.selectors, span) if is_met_by_polling else reading.read(["S1"], span)
            reading.postpone([7], 3600)
            between.answer = lambda request, forward: forward()
            reading.learn(polling.news())
            with pytest.raises(InputError, match="502"):
                reading.read(["S1"], span)
            assert reading.postponed() == {7}

            polling.count(polling.selectors, span)
            reading.learn(polling.news())
            assert reading.read(["S1"], span)
            assert not reading.postponed()


def test_what_was_derived_without_the_last_window_does_not_outlast_the_outage(tmp_path, between):
    read_in(tmp_path)
    between.answer = lambda request, forward: (502, {}, b"")
    assert assessed(tmp_path, int(TIME_NS[1500])).channels["S1"].samples == 1200
    between.answer = lambda request, forward: forward()
    assert assessed(tmp_path, int(TIME_NS[1500])).channels["S1"].samples == 1501
