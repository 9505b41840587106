"""The main job on other people's measurements, through the inbox of a running service."""

import csv
import io
import json
import shutil

import numpy as np
import pytest

from spanwatch.analysis.sensors.screening import screen
from spanwatch.config.sensors import Channel
from tests.conftest import ROOT
from tests.support.oracles import oracle_damage
from tests.support.service import QUICK, eventually, service_process
from tests.support.sites import clock
from tests.support.webhook import Receiver


def catman_column(path, name):
    """Read without any of our code."""
    lines = path.read_text(encoding="cp1252").splitlines()
    column = [heading.split(" CH=")[0] for heading in lines[8].split("\t")].index(name)
    first = next(number for number, line in enumerate(lines) if line.startswith("0\t"))
    return [float(line.split("\t")[column].replace(",", ".")) for line in lines[first:]]


def test_real_records_from_the_inbox_to_damage_gradients_an_alert_and_a_report(tmp_path, real_data, run):
    for example in ("openlab", "nibelungen"):
        shutil.copytree(ROOT / "examples" / example / "bridges", tmp_path / "bridges", dirs_exist_ok=True)
        (tmp_path / "inbox" / example).mkdir(parents=True)
    records = sorted((real_data / "openlab").glob("*.txt"))
    strain, opening = ([value for path in records for value in catman_column(path, name)] for name in ("DMS_1", "IWA"))

    with Receiver() as hook:
        settings = f'{QUICK}[schedule]\nreport_cron = "* * * * *"\n[[notify]]\nwebhook = "{hook.url}"\n'
        (tmp_path / "spanwatch.toml").write_text(settings)
        with service_process(tmp_path) as running:
            for path in reversed(records):
                shutil.copy(path, tmp_path / "inbox" / "openlab")
            shutil.copy(real_data / "nibelungen" / "temps_2023-08-11_33d.csv", tmp_path / "inbox" / "nibelungen")

            openlab = running.assessment("openlab", lambda found: found["channels"]["strain"]["samples"] == len(strain))
            worms = running.assessment("nibelungen", lambda found: found["sections"]["E040"]["windows"])
            alert = hook.wait_for(bridge="openlab", rule="jack-load", state="firing")
            report = eventually(lambda: next((tmp_path / "reports").rglob("*openlab*.json"), None), 120)
            assert running.stop() == 0

    damage = {name: joint["damage"]["measured"] for name, joint in openlab["joints"].items()}
    assert damage["strain"] == pytest.approx(oracle_damage(strain, 0.2, gate=5), rel=1e-6, abs=0)
    assert damage["displacement"] == pytest.approx(oracle_damage(opening, 200, gate=0.002), rel=1e-6, abs=0)
    assert (alert["severity"], alert["limit"]) == ("warning", 10)
    assert 10 < alert["value"] <= 0.2 * np.ptp(strain) + 1e-9
    assert json.loads(report.read_text())["bridge"] == "openlab"
    assert [channel["rejected"] for each in (openlab, worms) for channel in each["channels"].values()] == [0] * 6

    # A box girder in late summer: within the range of EN 1991-1-5, and warmest on top in the afternoon or evening.
    rows = list(csv.DictReader(io.StringIO(run("export", "nibelungen", "gradients", "--site", tmp_path).out)))
    gradients_k, hours = np.array([(float(row["delta_t_k"]), int(row["time"][11:13])) for row in rows]).T
    assert -5 < gradients_k.min() < 0 and 5 < gradients_k.max() < 10
    assert 14 <= np.argmax([gradients_k[hours == hour].mean() for hour in range(24)]) <= 21
    assert all(15 < float(row["uniform_c"]) < 30 for row in rows)


def test_screening_spares_a_real_record_with_a_lorry_and_a_step_but_not_a_spike(real_data):
    path = real_data / "unibw" / "ref_support_load_01_DMS_CN_100Hz.csv"
    strain = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1) * 60
    strain[20_000:20_080] += 900 * np.hanning(80)
    strain[40_000:] += 500
    strain[50_000] += 3000
    reasons = screen(clock(len(strain), 0.01), strain, Channel(kind="strain", unit="um/m").limits())
    assert np.flatnonzero(reasons).tolist() == [50_000]
