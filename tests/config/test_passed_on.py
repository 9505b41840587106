"""Settings that enter no formula, but must reach the place where they act."""

import pytest

from spanwatch.config.loading import load_bridge
from spanwatch.core.errors import InputError
from tests.support.bridge_files import toml

CHANNELS = {"S": {"kind": "strain", "unit": "um/m"}}
INFLUXDB = {"url": "http://localhost:8086", "database": "d", "start": "2025-01-01", "measurement": "m"}


def loaded(folder, **tables):
    (folder / "b.toml").write_text(toml({"channels": CHANNELS} | tables), encoding="utf-8")
    return load_bridge(folder / "b.toml")


def test_a_curve_is_read_from_the_columns_that_are_named(tmp_path):
    (tmp_path / "curve.csv").write_text("M,Stress,other M,other stress\n0,500,10,600\n9000,700,8000,900\n")
    curve = {"file": "curve.csv", "moment_column": "other M", "stress_column": "other stress"}
    baseline = {"dead_knm": 0, "temperature_knm_per_k": 0, "stress_curve": curve}
    bridge = loaded(tmp_path, joints={"J": {"sn_curve": "coupler", "baseline": baseline}})
    assert bridge.joints["J"].baseline[0].stress_curve == ((10, 600), (8000, 900))


def test_each_channel_is_looked_for_under_the_retention_policy(tmp_path):
    bridge = loaded(tmp_path, influxdb={"x": INFLUXDB | {"retention_policy": "ten_years"}})
    assert bridge.influxdb["x"].selectors(bridge.channels)["S"].retention_policy == "ten_years"


@pytest.mark.parametrize(
    ("table", "source", "key"),
    [
        ("influxdb", INFLUXDB | {"trailing_s": 86401}, "trailing_s"),
        ("mqtt", {"host": "localhost", "topics": ["a"], "client_id": ""}, "client_id"),
    ],
)
def test_a_value_that_the_source_could_not_work_with_is_refused(tmp_path, table, source, key):
    with pytest.raises(InputError, match=rf"{table}\.x\.{key}: (?!unknown)"):
        loaded(tmp_path, **{table: {"x": source}})
