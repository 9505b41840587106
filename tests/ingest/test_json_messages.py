import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spanwatch.core.errors import InputError
from spanwatch.ingest.formats.influx_series import series_unit, short_name
from spanwatch.ingest.json_messages import is_json, parse_json

NOON_NS = 1_751_284_800 * 10**9  # 2025-06-30T12:00:00Z


def readings(text, default_time_ns=None):
    payload = text.encode() if isinstance(text, str) else text
    assert is_json(payload)
    found = parse_json(payload, "a45/S1", "Europe/Berlin", default_time_ns)
    return {short_name(each[:3]): list(zip(each.time_ns.tolist(), each.values.tolist(), strict=True)) for each in found}


@pytest.mark.parametrize(
    "text",
    [
        '{"time": "2025-06-30T12:00:00Z", "S1": 12.5, "S2": null}',
        '{"Timestamp": "2025-06-30 14:00:00", "S1": "12.5"}',
        '[{"ts": 1751284800000, "values": {"S1": 12.5}}]',
        '{"time": [1751284800, 1751284801], "S1": [12.5, null]}',
        '{"time": 1751284800000000, "value": 12.5}',
        '{"time": "1751284800000000000", "sensor": "S1", "value": 12.5}',
        '{"name": "m", "tags": {"host": "x"}, "fields": {"S1": 12.5}, "timestamp": 1751284800}',
        '{"metrics": [{"name": "m", "tags": {"sensor": "S1"}, "fields": {"value": 12.5}, "timestamp": 1751284800}]}',
        '\ufeff {"time": 1.7512848e9, "S1": 1.25e1}',
        '{"time": 1751284800, "S1": 12.5}'.encode("utf-16"),
    ],
)
def test_the_usual_shapes(text):
    assert readings(text) == {"S1": [(NOON_NS, 12.5)]}


@pytest.mark.parametrize("stamp", ["1751284800.123456789", "1751284800123.456789", '"2025-06-30T12:00:00.123456789Z"'])
def test_no_digit_of_a_time_is_lost(stamp):
    assert readings(f'{{"time": {stamp}, "S1": 1}}') == {"S1": [(NOON_NS + 123_456_789, 1)]}


def test_a_bare_number_nested_names_units_and_text():
    assert readings("-3.5", NOON_NS) == {"S1": [(NOON_NS, -3.5)]}
    assert list(readings('{"pier": {"S1": 1}}', NOON_NS)) == ["pier.S1"]
    assert math.isnan(readings('{"S1": "1,5"}', NOON_NS)["S1"][0][1])
    (series,) = parse_json(b'{"value": 1, "unit": "mm/m"}', "S1", "UTC", NOON_NS)
    assert (short_name(series[:3]), series_unit(series[:3])) == ("S1", "mm/m")
    assert not is_json(b"3d_strain S1=1")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"S1": 1}', "stamp_on_arrival"),
        ('{"time": 12, "S1": 1}', "not a time after 1991"),
        ('{"time": 1e999999, "S1": 1}', "not a time after 1991"),
        ('{"time": "noon", "S1": 1}', "is not a time"),
        ('{"time": "2025-10-26T02:30:00", "S1": 1}', "change of the clocks"),
        ('{"time": 1751284800, "S1": [1, 2]}', "2 values for 1 times"),
        ("[1, 2]", "other than objects"),
        ('{"time": ', "not valid JSON"),
        pytest.param("[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_refusals(text, words):
    with pytest.raises(InputError, match=words):
        readings(text)


KEYS = st.sampled_from(["time", "ts", "value", "S1", "tags", "fields", "name", "metrics", "sensor", "unit"])
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12) | st.just(1751284800)


@given(st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4)))
def test_any_document_gives_series_or_a_refusal(document):
    try:
        found = parse_json(json.dumps(document).encode(), "t", "UTC", NOON_NS)
    except InputError:
        return
    assert all(len(each.time_ns) == len(each.values) > 0 for each in found)
