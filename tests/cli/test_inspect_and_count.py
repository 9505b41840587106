import random
from collections import Counter

import pytest
import rainflow

from spanwatch.ingest.formats import lines
from tests.support.text_files import zipped

GERMAN = "Zeit;DMS_1 [µm/m];T1\n30.06.2025 14:00:00;1,5;NAN\n30.06.2025 14:00:00,5;-2;\n"


@pytest.fixture
def file(tmp_path):
    def file(content):
        (path := tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return file


def test_inspect(run, file):
    assert run("inspect", file(GERMAN), "--json", "--timezone", "Europe/Berlin").json == {
        "format": "delimited text",
        "rows": 2,
        "start": "2025-06-30T12:00:00Z",
        "end": "2025-06-30T12:00:00.5Z",
        "columns": [
            {"name": "DMS_1 [µm/m]", "unit": "µm/m", "valid": 2, "min": -2, "max": 1.5},
            {"name": "T1", "unit": None, "valid": 0, "min": None, "max": None},
        ],
    }
    assert "DMS_1 [µm/m] µm/m 2 -2 1.5" in " ".join(run("inspect", file(GERMAN)).out.split())


def test_inspect_without_times_says_how_to_give_them(run, file):
    outcome = run("inspect", path := file("t,x\n0,1\n1,2\n"), "--json")
    assert (outcome.json["rows"], outcome.json["start"]) == (2, None)
    assert "--start" in outcome.err
    started = run("inspect", path, "--json", "--start", "2025-06-30T14:00", "--timezone", "+02:00")
    assert started.json["end"] == "2025-06-30T12:00:01Z"


def test_an_open_date_order_stops_inspect_but_not_count(run, file):
    path = file("time,x\n01/02/2025 10:00,1\n01/02/2025 10:10,2\n")
    refused = run("inspect", path, "--json")
    assert (refused.code, refused.out) == (2, "") and "--date-order" in refused.err
    assert run("inspect", path, "--json", "--date-order", "mdy").json["start"] == "2025-01-02T10:00:00Z"
    assert run("count", path, "--column", "x", "--json").json["samples"] == 2


def spectrum(cycles):
    totals = Counter()
    for size, mean, count in cycles:
        totals[size, mean] += count
    return totals


def counted(outcome):
    return spectrum((cycle["range"], cycle["mean"], cycle["count"]) for cycle in outcome.json["cycles"])


def test_count_gives_the_example_of_astm_e1049(run, file):
    path = file("load\n-2\n1\n-3\nNAN\n5\n-1\n3\n-4\n4\n-2\n")
    outcome = run("count", path, "--column", " LOAD", "--json")
    by_range = spectrum((size, None, count) for (size, _), count in counted(outcome).items())
    assert {size: count for (size, _), count in by_range.items()} == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert outcome.json["samples"] == 9
    assert "Largest range 9" in " ".join(run("count", path, "--column", "load").out.split())


def test_count_runs_on_across_chunks_and_members(run, file, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_BYTES", 500)
    rng = random.Random(2)
    signal = [rng.randint(-500, 500) / 4 for _ in range(1000)]
    members = {f"{n}.csv": "\n".join(["x", *map(str, signal[n : n + 500]), ""]) for n in (0, 500)}
    expected = spectrum(cycle[:3] for cycle in rainflow.extract_cycles(signal))
    assert counted(run("count", file(zipped(members)), "--column", "x", "--json")) == expected
    gated = counted(run("count", file(zipped(members)), "--column", "x", "--gate", "50", "--json"))
    assert gated == {cycle: count for cycle, count in expected.items() if cycle[0] >= 50}


def test_count_of_nothing(run, file):
    assert run("count", file(GERMAN), "--column", "T1", "--json").json == {"samples": 0, "cycles": []}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--column", "DMS_2"], "Name one of 'DMS_1 [µm/m]', 'T1'"),
        (["--column", "T1", "--gate", "nan"], "--gate"),
        (["--column", "T1", "--timezone", "Berlin"], "--timezone: 'Berlin' is not a time zone"),
        (["--column", "T1", "--encoding", "hex"], "--encoding"),
        (["--column", "T1", "--decimal", "x"], "--decimal"),
    ],
)
def test_bad_arguments(run, file, arguments, message):
    outcome = run("count", file(GERMAN), *arguments)
    assert outcome.code == 2 and message in outcome.err


def test_members_in_different_units_are_not_counted_together(run, file):
    outcome = run("count", file(zipped({"a": "x [mm]\n1\n", "b": "x [um]\n1\n"})), "--column", "x")
    assert outcome.code == 2 and "is in um, but in mm before" in outcome.err


def test_a_missing_file_or_a_folder(run, tmp_path):
    assert [run("inspect", path).code for path in (tmp_path / "none.csv", tmp_path)] == [2, 2]
