import re

import pytest

from spanwatch.core.errors import InputError
from spanwatch.pipeline.site import Site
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


def test_check_names_every_secret_certificate_and_bridge_that_is_missing(tmp_path, run, monkeypatch):
    server = 'url = "http://localhost:8086"\ndatabase = "d"\ntoken = { env = "STORE_TOKEN" }\n'
    sources = f'[influxdb.x]\n{server}start = 2025-01-01\nmeasurement = "m"\n[mqtt.y]\nhost = "localhost"\n'
    sources += 'topics = ["a"]\nusername = "me"\npassword = { file = "password" }\ntls = true\nca_file = "ca.pem"\n'
    make_site(tmp_path, STRAIN_BRIDGE + sources, settings=f'[write_back.z]\n{server}bridges = ["b", "c"]\n')
    monkeypatch.delenv("STORE_TOKEN", raising=False)
    outcome = run("check", "--site", tmp_path)
    keys = ["influxdb.x.token", "mqtt.y.password", "mqtt.y.ca_file", "write_back.z.token", "write_back.z.bridges"]
    assert (outcome.code, re.findall(r"\.toml: (\S+):", outcome.err)) == (2, keys)

    monkeypatch.setenv("STORE_TOKEN", "a-store-token")
    for name in ("bridges/password", "bridges/ca.pem"):
        (tmp_path / name).write_text("some-content")
    assert run("check", "--site", make_site(tmp_path, bridge_id="c")).code == 0
