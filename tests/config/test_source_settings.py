import pytest

from spanwatch.errors import InputError
from spanwatch.service.site import Site
from tests.support.sites import STRAIN_BRIDGE, make_site

INFLUXDB = {"url": '"http://localhost:8086"', "database": '"d"', "start": "2025-01-01", "measurement": '"m"'}
MQTT = {"host": '"localhost"', "topics": '["a/#"]'}


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("influxdb", {"url": '"localhost:8086"'}, "url: write an address such as"),
        ("influxdb", {"url": '"http://me:hunter2@localhost"'}, "url: write the address alone"),
        ("influxdb", {"token": '"hunter2"'}, "token: a secret does not belong"),
        ("influxdb", {"username": '"me"'}, "password: missing"),
        ("influxdb", {"measurement": None}, "measurement: missing"),
        ("influxdb", {"measurement": '"a\\nb"'}, "measurement: a name is not empty and has no line break"),
        ("influxdb", {"field": '"v"'}, "channel_tag: missing"),
        ("influxdb", {"channels": '["s1"]'}, "channels: there is no channel 's1'; did you mean 'S1'"),
        ("influxdb", {"start": "1970-01-01"}, "start: too early"),
        ("mqtt", {"host": '"mqtt://localhost"'}, "host: write the name alone"),
        ("mqtt", {"topics": '["a/#/b"]'}, "topics[1]: write a topic such as"),
        ("mqtt", {"topics": '["$share/g/a"]'}, "topics[1]: a shared subscription"),
        ("mqtt", {"ca_file": '"ca.pem"'}, "tls: certificates are of no use"),
    ],
)
def test_a_mistake_names_its_key_and_no_secret(tmp_path, table, change, words):
    keys = (INFLUXDB if table == "influxdb" else MQTT) | change
    text = f"[{table}.x]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items() if value)
    with pytest.raises(InputError) as refusal:
        Site(make_site(tmp_path, STRAIN_BRIDGE + text)).bridge("b")
    assert f"{table}.x.{words}" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)
